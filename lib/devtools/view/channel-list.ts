import { listMembers, type ListedMember } from '../recording/member-list.js';
import { idText } from '../recording/member-names.js';
import type { Recorder, WatchedChannel } from '../recording/recorder.js';
import { setChildren, setText, type Create } from './dom.js';
import { countText, fullNameText, loadText, pluralText } from './formats.js';
import { Pager } from './pager.js';

const CHANNELS_PER_PAGE = 50;
const MEMBERS_PER_PAGE = 20;
/** So many channels show their subscribers without a click. */
const OPEN_AT_FIRST = 6;

/** The channels, each with its counts and its subscribers. */
export class ChannelList {
  readonly rootElement: HTMLElement;
  readonly #create: Create;
  readonly #recorder: Recorder;
  readonly #heading: HTMLElement;
  readonly #list: HTMLElement;
  readonly #pager: Pager;
  #items = new Map<WatchedChannel, ChannelItem>();

  constructor(create: Create, recorder: Recorder) {
    this.#create = create;
    this.#recorder = recorder;
    this.#heading = create('h2');
    this.#list = create('div');
    this.#pager = new Pager(create, CHANNELS_PER_PAGE, 'channel', () => this.render());
    this.rootElement = create(
      'section.channels',
      this.#heading,
      create('div.channel-list', this.#list, this.#pager.moreButton),
    );
    this.rootElement.setAttribute('aria-label', 'Channels');
  }

  render(): void {
    const all = this.#recorder.watchedChannels();
    const items = new Map<WatchedChannel, ChannelItem>();
    for (const watched of all.slice(0, this.#pager.shownLimit)) {
      const item = this.#items.get(watched) ?? new ChannelItem(this.#create, watched, items.size < OPEN_AT_FIRST);
      items.set(watched, item);
      item.render();
    }
    this.#items = items;
    setText(this.#heading, `Channels (${countText(all.length)})`);
    setChildren(
      this.#list,
      [...items.values()].map(({ rootElement }) => rootElement),
    );
    this.#pager.renderFor(all.length);
  }
}

class ChannelItem {
  readonly rootElement: HTMLDetailsElement;
  readonly #create: Create;
  readonly #watched: WatchedChannel;
  readonly #state: HTMLElement;
  readonly #counts: HTMLElement;
  readonly #members: HTMLElement;
  readonly #pager: Pager;
  #shownMembers = '';

  constructor(create: Create, watched: WatchedChannel, isOpen: boolean) {
    this.#create = create;
    this.#watched = watched;
    this.#state = create('span.tag');
    this.#counts = create('span.channel-counts');
    this.#members = create('ul.members');
    this.#pager = new Pager(create, MEMBERS_PER_PAGE, 'subscriber', () => this.render());
    const summary = create(
      'summary',
      create('b.channel-id', idText(watched.channel.id)),
      ' ',
      this.#state,
      this.#counts,
    );
    this.rootElement = create('details.channel', summary, this.#members, this.#pager.moreButton);
    this.rootElement.open = isOpen;
    this.rootElement.addEventListener('toggle', () => this.render());
  }

  render(): void {
    const { channel, channelCounts } = this.#watched;
    const { slots, engine } = channel;
    const { size } = channel.registry;
    const optional = (count: number, word: string): string => (count > 0 ? `, ${countText(count)} ${word}` : '');
    setText(this.#state, channel.state === 'open' ? channel.kind : `${channel.kind}, ${channel.state}`);
    setText(
      this.#counts,
      `${pluralText(size, 'subscriber')}, ${countText(channelCounts.sentCount)} sent` +
        optional(channelCounts.failedCount, 'failed') +
        optional(channelCounts.unhandledCount, 'unhandled') +
        optional(channel.sticky?.size ?? 0, 'sticky') +
        (slots === engine.slots ? '' : `; own slots: ${loadText(slots, slots.waitingCount)}`),
    );
    if (!this.rootElement.open) return;
    const members = listMembers(channel, this.#pager.shownLimit);
    const shown = members
      .map(({ memberName, held, typesText, isPaused }) => [memberName.idText, held, typesText, isPaused].join())
      .join('\n');
    if (shown !== this.#shownMembers)
      setChildren(
        this.#members,
        members.map((member) => this.#memberElement(member)),
      );
    this.#shownMembers = shown;
    this.#pager.renderFor(size);
  }

  #memberElement({ memberName, held, typesText, isPaused }: ListedMember): HTMLElement {
    const create = this.#create;
    const element = create(
      'li',
      create('span.member-name', memberName.shortName),
      ' ',
      create(`span.tag.${held}`, held),
      ' ',
    );
    if (isPaused) element.append(create('span.tag.warning', 'paused'), ' ');
    element.append(create('span.member-types', typesText || 'no handler'));
    element.title = fullNameText(memberName);
    return element;
  }
}
