import type { Recorder } from '../recording/recorder.js';
import { ChannelList } from './channel-list.js';
import { elementFactory } from './dom.js';
import { LogView } from './log-view.js';
import { Overview } from './overview.js';
import { STYLES } from './styles.js';

/** The panel is drawn on a timer, so its cost does not grow with the number of messages. */
const RENDER_INTERVAL_MS = 200;

/** Appends the panel to `parent`, whose document must have a window. Returns the function that removes it. */
export function showPanel(parent: Element | ShadowRoot, recorder: Recorder): () => void {
  const document = parent.ownerDocument;
  const window = document.defaultView!;
  const create = elementFactory(document);
  const overview = new Overview(create, recorder);
  const channels = new ChannelList(create, recorder);
  const log = new LogView(create, recorder.messageLog);
  const panel = create(
    'section.panel',
    overview.rootElement,
    create('div.columns', channels.rootElement, log.rootElement),
  );
  panel.setAttribute('aria-label', 'Message bus inspector');
  panel.lang = 'en';

  const host = document.createElement('broadcast-inspector');
  const shadow = host.attachShadow({ mode: 'open' });
  shadow.append(panel);
  if (shadow.adoptedStyleSheets) {
    // A Content-Security-Policy does not apply to a constructed sheet. It must be made by the window that uses it.
    const sheet = new window.CSSStyleSheet();
    sheet.replaceSync(STYLES);
    shadow.adoptedStyleSheets = [sheet];
  } else {
    shadow.append(create('style', STYLES));
  }

  const render = (): void => {
    overview.render();
    channels.render();
    log.render();
  };
  render();
  parent.append(host);
  const timer = window.setInterval(render, RENDER_INTERVAL_MS);
  return () => {
    window.clearInterval(timer);
    host.remove();
    // The listeners of its elements lead to the center, and somebody may still hold the host.
    shadow.replaceChildren();
  };
}
