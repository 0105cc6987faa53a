import { OwnerHandle } from '../../channels/ports/owner-handle.js';
import { sources } from '../../channels/sources.js';
import type { BaseChannel } from '../../channels/base-channel.js';
import type { OwnedChannel } from '../../channels/types.js';
import type { BroadcastCenter } from '../center.js';
import { aSize, check, checkOptions, isObject, type Rule, type Rules } from '../core/base/checks.js';
import { withDispose } from '../core/base/disposal.js';
import { InvalidArgumentError } from '../core/base/errors.js';
import type { Engine } from '../core/channel/engine.js';
import { channelBehind, Recorder } from './recording/recorder.js';
import { showPanel } from './view/panel.js';

/** Options of {@link mountInspector}. */
export interface InspectorOptions {
  /**
   * The private channels to show, each as the handle that `createPrivateChannel` returned.
   * The inspector shows no other private channel, not even its id. Default: none.
   */
  privateChannels?: readonly Pick<OwnedChannel, 'id' | 'revoke'>[];
  /** How many messages the log keeps: an integer from 1 up. Default: 1,000. */
  maxMessages?: number;
}

/** A mounted inspector. `using` unmounts it at the end of the block. */
export interface Inspector extends Disposable {
  /**
   * Shows one more private channel, from its next message on. It does nothing if the channel is shown already or
   * terminated, or if the inspector is unmounted.
   *
   * @param ownerHandle - The handle that `createPrivateChannel` returned. The inspector does not keep it.
   * @throws `InvalidArgumentError` if `ownerHandle` is not an owner's handle, or belongs to another center.
   *
   * @example
   * ```ts
   * import { BroadcastCenter } from 'broadcast-center';
   * import { mountInspector } from 'broadcast-center/devtools';
   *
   * export function startPlugins(element: Element, center: BroadcastCenter, host: object) {
   *   const inspector = mountInspector(element, center);
   *   const plugins = center.createPrivateChannel(host, 'plugins');
   *   inspector.addChannel(plugins);
   *   return plugins;
   * }
   * ```
   */
  addChannel(ownerHandle: Pick<OwnedChannel, 'id' | 'revoke'>): void;
  /** Removes the panel, its timer and its hooks, and drops the log. A second call does nothing. */
  unmount(): void;
}

const DEFAULT_MAX_MESSAGES = 1000;

/** Not `instanceof`, since an element of another window has other classes. */
const anElement: Rule = [
  'an element or a shadow root, of a document that has a window',
  (v) => {
    const node = isObject(v) && (v as Node).nodeType === 11 ? (v as ShadowRoot).host : v;
    return isObject(node) && (node as Node).nodeType === 1 && !!(node as Node).ownerDocument?.defaultView;
  },
];
const aCenter: Rule = [
  'a BroadcastCenter',
  (v) => sources.has((v as BroadcastCenter | null)?.defaultChannel as object),
];
const anOwnerHandle: Rule = [
  "an owner's handle, which createPrivateChannel() returns",
  (v) => sources.has(v as object) && v instanceof OwnerHandle,
];
const rules: Rules<InspectorOptions> = {
  privateChannels: ["an array of owners' handles", Array.isArray],
  maxMessages: aSize,
};

/**
 * Appends a live panel to `element`. The panel shows the center's channels, their subscribers, the pool's load, and a
 * log of messages with payload, recipients, time taken and failures.
 *
 * It needs no framework and no stylesheet, and works under a strict Content-Security-Policy. It keeps payloads as
 * text, so it keeps no subscriber alive. Messages are slower while it is mounted, but are delivered in the same way.
 *
 * @param element - The element or shadow root to put the panel in. It may be in another document, such as an iframe or a popup.
 * @param center - The center to inspect. Its default and public channels are shown, also those that are created later.
 * @param options - The private channels to show, and the size of the log.
 * @returns The inspector, with `unmount()` and `addChannel()`.
 * @throws `InvalidArgumentError` if `element` is neither an element nor a shadow root, `center` is not a center, an option is unknown or
 * invalid, or an item of `privateChannels` is not an owner's handle of this center. Nothing is mounted then.
 *
 * @example
 * ```ts
 * import { BroadcastCenter } from 'broadcast-center';
 * import { mountInspector } from 'broadcast-center/devtools';
 *
 * const center = new BroadcastCenter();
 * const plugins = center.createPrivateChannel({}, 'plugins');
 *
 * // A server has no document.
 * if (typeof document !== 'undefined') {
 *   const inspector = mountInspector(document.body, center, { privateChannels: [plugins] });
 *   document.querySelector('#close-inspector')?.addEventListener('click', () => inspector.unmount());
 * }
 * ```
 */
export function mountInspector(
  element: Element | ShadowRoot,
  center: BroadcastCenter,
  options?: InspectorOptions,
): Inspector {
  check('element', element, anElement);
  const { engine } = channelBehind(check('center', center, aCenter).defaultChannel);
  const { privateChannels = [], maxMessages = DEFAULT_MAX_MESSAGES } = checkOptions(options, rules);
  const channels = Array.from(privateChannels, (handle, index) =>
    ownedChannel(`options.privateChannels[${index}]`, handle, engine),
  );
  const recorder = new Recorder(center, maxMessages);
  for (const channel of channels) recorder.watchChannel(channel);
  try {
    return inspectorOf({ recorder, removePanel: showPanel(element, recorder) });
  } catch (error) {
    recorder.stopRecording();
    throw error;
  }
}

/** A function of its own, so that its closures hold no handle, and after `unmount` no center. */
function inspectorOf(
  mounted: { readonly recorder: Recorder; readonly removePanel: () => void } | undefined,
): Inspector {
  const addChannel = (ownerHandle: object): void => {
    mounted?.recorder.watchChannel(ownedChannel('ownerHandle', ownerHandle, mounted.recorder.engine));
  };
  const unmount = (): void => {
    const parts = mounted;
    mounted = undefined;
    parts?.recorder.stopRecording();
    parts?.removePanel();
  };
  return withDispose({ addChannel, unmount }, unmount);
}

function ownedChannel(name: string, handle: object, engine: Engine): BaseChannel {
  const channel = channelBehind(check(name, handle, anOwnerHandle));
  if (channel.engine === engine) return channel;
  throw new InvalidArgumentError(
    `Expected ${name} to be a handle of the inspected center, got one of another center. Mount an inspector for each center.`,
  );
}
