// Several objects of one class, told apart by their ids.
import { BroadcastCenter, OnMessage } from 'broadcast-center';

class Lamp {
  constructor(readonly room: string) {}

  @OnMessage(Boolean, { channelId: 'lights' })
  turn(on: boolean): void {
    console.log(`${this.room}: ${on ? 'on' : 'off'}`);
  }
}

export const lamps = ['hall', 'kitchen', 'porch'].map((room) => new Lamp(room));

const center = new BroadcastCenter();
const lights = center.createPublicChannel<boolean>('lights');
for (const lamp of lamps) lights.addSubscriber(lamp, { id: lamp.room });

lights.broadcast(true, { to: ['kitchen', 'porch'] });
lights.broadcast(false, { except: ['porch'] });

// The center's own call takes the ids last. An unknown id is passed over.
const { delivered } = center.broadcast('lights', false, 'porch', 'attic');
console.log(`reached ${delivered} of 2`);
