import { nameOf, prototypeOf, type RoutingKey } from '../message/routing-key.js';
import type { Binding } from '../subscribers/binding.js';
import type { Route } from '../subscribers/routing/routes.js';
import { Delivery, type DeliveryChannel, type SendOptions } from './delivery.js';
import type { JobLimits } from './member-policy.js';

/** Whether a message with these options takes the route of its type, and needs no delivery until it is delivered. */
export function arePlainOptions({ to, except, only, flow, sticky, routingKey }: SendOptions): boolean {
  return (to ?? except ?? only ?? flow ?? sticky ?? routingKey) === undefined;
}

/** All that a waiting job keeps of a message that has plain options, no sender and no cause. It is its own route. */
export class PlainSend implements Route {
  /** Read at once, since a sender may change its message and send it again. */
  private readonly name: string | undefined;

  constructor(
    readonly channel: DeliveryChannel,
    readonly message: unknown,
    readonly bindings: readonly Binding[],
    readonly options: SendOptions,
  ) {
    this.name = nameOf(message);
  }

  get key(): RoutingKey {
    return { prototype: prototypeOf(this.message), name: this.name };
  }

  get route(): Route {
    return this;
  }

  get limits(): JobLimits {
    return this.channel.limits;
  }

  makeDelivery(): Delivery {
    return new Delivery(this.channel, this.message, this, this.options, undefined, undefined);
  }
}
