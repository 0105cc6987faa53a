import type { DiscoveryService } from '@nestjs/core';
import { handlersOf, type BroadcastCenter, type Channel, type Id } from 'broadcast-center';

type Wrapper = ReturnType<DiscoveryService['getProviders']>[number];

/**
 * Subscribes each provider and controller that has handlers, on the channels that those name.
 *
 * @throws Error for a channel that does not exist, and for handlers of a provider that is not a singleton.
 */
export function subscribeProviders(center: BroadcastCenter, discovery: DiscoveryService): void {
  // A set, since one instance can have several tokens.
  const instances = new Set<object>();
  for (const wrapper of [...discovery.getProviders(), ...discovery.getControllers()]) {
    if (wrapper.isTransient || !wrapper.isDependencyTreeStatic()) checkHasNoHandlers(wrapper);
    else if (Object(wrapper.instance) === wrapper.instance) instances.add(wrapper.instance);
  }
  for (const instance of instances) {
    for (const channel of channelsOf(instance, center)) channel.addSubscriber(instance, { weak: false });
  }
}

function channelsOf(instance: object, center: BroadcastCenter): Set<Channel> {
  const channels = new Set<Channel>();
  for (const { name, channelId } of handlersOf(instance)) {
    // A common receiver names no channel, and listens on all.
    for (const id of channelId === undefined ? publicChannelIds(center) : [channelId]) {
      const channel = center.getChannel(id);
      if (channel === null || channel.kind === 'private') {
        throw new Error(
          `${instance.constructor.name}.${name} listens on "${id}", but the public channels are ` +
            `${publicChannelIds(center).join(', ')}. Correct the id, or add it to the channels of BusModule.forRoot.`,
        );
      }
      channels.add(channel);
    }
  }
  return channels;
}

function publicChannelIds(center: BroadcastCenter): Id[] {
  return center.inspect().channels.flatMap(({ id, kind }) => (kind === 'private' ? [] : id));
}

/** Such a provider has no instance to ask, so this asks its class. For a factory, only the token can name the class. */
function checkHasNoHandlers(wrapper: Wrapper): void {
  const type = wrapper.isFactory ? wrapper.token : wrapper.metatype;
  if (typeof type !== 'function' || !type.prototype) return;
  const [handler] = handlersOf(Object.create(type.prototype));
  if (!handler) return;
  const cause = wrapper.isTransient
    ? 'is transient, so each of its consumers has an instance'
    : 'is request-scoped, or depends on a provider that is, so it has no instance outside a request';
  throw new Error(
    `Cannot subscribe ${type.name}.${handler.name}: ${type.name} ${cause}. ` +
      'Move the handler to a singleton, and read the data of the request from an AsyncLocalStorage.',
  );
}
