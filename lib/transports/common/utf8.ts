import type { Claim, Receiver } from './transport.js';

const decoder = /* @__PURE__ */ new TextDecoder('utf-8', { fatal: true });

/** Hands over what a broker has delivered. Bytes that are not UTF-8 stay as they are, for the bridge to read or refuse. */
export function handOver(receiver: Receiver, bytes: Uint8Array, claim?: Claim): void {
  let text: string;
  try {
    text = decoder.decode(bytes);
  } catch {
    if (receiver.receiveBytes) return receiver.receiveBytes(bytes, claim);
    text = new TextDecoder().decode(bytes);
  }
  receiver.receive(text, claim);
}
