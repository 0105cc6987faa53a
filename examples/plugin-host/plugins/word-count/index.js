export default function start(port, { Analyse, Finding }) {
  port.on(Analyse, ({ text }, { reply }) => reply(new Finding(`${text.split(/\s+/).length} words`)));
}
