// On `:host`, an important rule from inside the shadow root wins over every rule of the page. Sizes are in pixels,
// since the page decides what a `rem` is.
export const STYLES = `
:host { all: initial !important; display: block !important; direction: ltr !important; height: 100% !important; min-width: 0 !important; max-width: 100% !important; flex: 1 1 auto !important; }
:host::before, :host::after { content: none !important; }
* { box-sizing: border-box; }
[hidden] { display: none !important; }
h2, h3, p, dl, dd, ul, pre { margin: 0; padding: 0; }
ul { list-style: none; }

.panel {
  --back: #fff; --raised: #f5f6f8; --line: #d9dde3; --text: #1c2128; --faint: #59626e; --accent: #0b5cc4;
  --fine: #17692f; --fine-back: #e1f5e6; --warning: #7a4b00; --warning-back: #fff0cc;
  --danger: #b3202b; --danger-back: #ffe6e6; --busy-back: #e0eeff; --tag-back: #e9ecf0;
  --mono: ui-monospace, SFMono-Regular, Menlo, Consolas, 'DejaVu Sans Mono', monospace;
  color-scheme: light; container: panel / inline-size; contain-intrinsic-inline-size: 760px;
  display: flex; flex-direction: column; height: 100%; overflow: auto;
  border: 1px solid var(--line); border-radius: 8px; background: var(--back); color: var(--text);
  font: 13px/1.45 system-ui, sans-serif; font-variant-numeric: tabular-nums;
}
@media (prefers-color-scheme: dark) {
  .panel {
    --back: #14181d; --raised: #1c2229; --line: #333b45; --text: #e4e8ed; --faint: #9ba5b1; --accent: #79b4ff;
    --fine: #79d992; --fine-back: #16301e; --warning: #f0c05a; --warning-back: #382b0e;
    --danger: #ff9a9a; --danger-back: #421b1e; --busy-back: #162c49; --tag-back: #2a323c;
    color-scheme: dark;
  }
}
:focus-visible { outline: 2px solid var(--accent); outline-offset: -2px; }
h2 { font-size: 13px; font-weight: 600; }
h3, dt { color: var(--faint); font-size: 11px; font-weight: 600; }
b { font-weight: 600; }
summary { cursor: pointer; }
summary:hover { background: var(--raised); }
button, input, select { height: 28px; padding: 0 8px; border: 1px solid var(--line); border-radius: 5px; background: var(--back); color: inherit; font: inherit; }
input::placeholder { color: var(--faint); }
button { cursor: pointer; }
button:hover { background: var(--raised); }
.more { display: block; width: 100%; border: 0; color: var(--accent); }
.tag { padding: 1px 6px; border-radius: 9px; background: var(--tag-back); color: var(--faint); font-size: 11px; white-space: nowrap; }
.tag.fine { background: var(--fine-back); color: var(--fine); }
.tag.warning, .tag.port { background: var(--warning-back); color: var(--warning); }
.tag.danger { background: var(--danger-back); color: var(--danger); }
.tag.busy, .tag.weak { background: var(--busy-back); color: var(--accent); }

.overview { display: grid; grid-template-columns: repeat(4, minmax(0, auto)); gap: 6px 8px; white-space: nowrap; padding: 10px 12px; border-bottom: 1px solid var(--line); background: var(--raised); }
.overview dd { font-size: 17px; font-weight: 600; line-height: 24px; }
.failed.nonzero { color: var(--danger); }
.unhandled.nonzero { color: var(--warning); }
.unfinished.nonzero { color: var(--accent); }
.overview dd, .overview dt, .pool-text { overflow: hidden; text-overflow: ellipsis; }
.pool { grid-column: 1 / -1; }
.pool dd { display: flex; align-items: center; gap: 8px; font-size: 13px; font-weight: 400; }
meter { flex: 0 100 64px; min-width: 24px; }

.columns { min-height: 0; display: flex; flex: 1 1 auto; flex-direction: column; }
.channels { display: flex; flex: none; flex-direction: column; border-bottom: 1px solid var(--line); }
.channels h2 { padding: 8px 12px 4px; }
.channel-list { height: 170px; overflow: auto; overflow-wrap: anywhere; }
.channel summary { padding: 4px 12px; }
.channel-counts { display: block; padding-left: 14px; color: var(--faint); font-size: 12px; }
.members { margin: 0 12px 6px 16px; padding-left: 9px; border-left: 1px solid var(--line); }
.members li { padding: 1px 0; }
.member-types { display: inline-block; color: var(--faint); font: 11px var(--mono); }

.log { container: log / inline-size; display: flex; flex: 1 1 auto; flex-direction: column; min-width: 0; min-height: 220px; }
.controls { display: flex; flex-wrap: wrap; align-items: center; gap: 6px; padding: 8px 12px 4px; }
.controls input { flex: 1 1 170px; min-width: 0; }
.pause { min-width: 72px; }
.log-status { overflow: hidden; padding: 2px 12px 6px; border-bottom: 1px solid var(--line); color: var(--faint); font-size: 12px; text-overflow: ellipsis; white-space: nowrap; }
.log-status.paused { color: var(--warning); }
.message-list { flex: 1 1 auto; min-height: 120px; overflow: auto; overflow-anchor: none; contain: strict; contain-intrinsic-height: 360px; }
.message { border-bottom: 1px solid var(--line); }
.message summary { display: grid; grid-template: 'type type outcome' 'channel route duration' / fit-content(35%) minmax(0, 1fr) auto; align-items: baseline; gap: 0 10px; padding: 4px 12px 4px 24px; position: relative; }
.message summary::before { content: ''; position: absolute; top: 10px; left: 11px; border: 4px solid transparent; border-left: 5px solid var(--faint); border-right: 0; }
.message[open] summary::before { rotate: 90deg; }
.message[open] { background: var(--raised); }
.message summary > * { overflow: hidden; text-overflow: ellipsis; white-space: nowrap; }
.time { display: none; grid-area: time; }
.message .channel-id { grid-area: channel; }
.type { grid-area: type; display: flex; align-items: baseline; gap: 4px; }
.type b { overflow: hidden; text-overflow: ellipsis; }
.route { grid-area: route; }
.duration { grid-area: duration; text-align: right; }
.outcome { grid-area: outcome; justify-self: end; }
.time, .message .channel-id, .route, .duration { color: var(--faint); font-size: 12px; }
.message-details { display: grid; gap: 0 16px; padding: 0 12px 10px 24px; overflow-wrap: anywhere; }
.message-details > * { min-width: 0; }
h3 { margin: 6px 0 2px; }
pre { padding: 6px 8px; border: 1px solid var(--line); border-radius: 5px; background: var(--back); font: 11px/1.5 var(--mono); white-space: pre-wrap; }
pre.failure { color: var(--danger); }

@container log (min-width: 600px) {
  .message summary { grid-template: 'time channel type route duration outcome' / 84px minmax(0, 2fr) minmax(0, 3fr) minmax(0, 4fr) 56px 78px; }
  .time { display: block; }
  .message-details { grid-template-columns: 3fr 2fr; }
}
@container panel (min-width: 620px) {
  .overview { grid-template-columns: repeat(3, auto) 1fr 280px; column-gap: 20px; }
  .pool { grid-column: auto; }
}
@container panel (480px <= width < 880px) {
  .channel-list > div { display: grid; grid-template-columns: repeat(auto-fill, minmax(220px, 1fr)); align-items: start; }
}
@container panel (min-width: 880px) {
  .columns { flex-direction: row; }
  .channels { flex: 0 0 290px; border-right: 1px solid var(--line); border-bottom: 0; }
  .channels h2 { padding-top: 12px; }
  .channel-list { flex: 1 1 0; height: auto; contain: size; }
}
`;
