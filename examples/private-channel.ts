// Only the owner admits members, and only members send and receive.
import { BroadcastCenter, OnMessage, PermissionError, type Context } from 'broadcast-center';

class TokenRenewed {
  constructor(readonly token: string) {}
}

class ApiClient {
  @OnMessage(TokenRenewed, { channelId: 'auth' })
  use({ token }: TokenRenewed, { senderId }: Context): void {
    console.log(`client got ${token} from ${senderId}`);
  }
}

export const login = {};
export const client = new ApiClient();
const outsider = new ApiClient();

const center = new BroadcastCenter();
const auth = center.createPrivateChannel<TokenRenewed>(login, 'auth', 'login');
auth.addSubscriber(client);
auth.broadcast(new TokenRenewed('token-1'));

console.log('an outsider sees', center.getChannel('auth'));
try {
  center.broadcast(outsider, 'auth', new TokenRenewed('forged'));
} catch (error) {
  if (!(error instanceof PermissionError)) throw error;
  console.log(`an outsider that sends gets ${error.code}`);
}
