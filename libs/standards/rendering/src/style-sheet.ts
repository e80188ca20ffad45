// `pre` is small because it often holds a table of results, which reads wrongly if its lines wrap.
export const STYLE_SHEET = `
html { background: #f0f4f5; color: #212b32; color-scheme: light; font: 16px/1.45 Arial, Helvetica, sans-serif; }
body { background: #fff; border-top: 6px solid #005eb8; box-sizing: border-box; margin: 1.5rem auto; max-width: 60rem; overflow-wrap: break-word; padding: 2rem 2.5rem; }
h1 { font-size: 1.9rem; line-height: 1.2; margin: 0 0 1.25rem; }
h2 { border-bottom: 2px solid #d8dde0; color: #003087; font-size: 1.25rem; margin: 1.75rem 0 .6rem; padding-bottom: .2rem; }
h3 { color: #003087; font-size: 1.1rem; margin: 1.1rem 0 .4rem; }
h4, h5, h6 { font-size: 1rem; margin: .8rem 0 .3rem; }
h2, h3, h4 { break-after: avoid; }
p { margin: .35rem 0; }
header { display: grid; gap: 1rem; grid-template-columns: repeat(auto-fit, minmax(min(20rem, 100%), 1fr)); }
header section { background: #f0f4f5; padding: .8rem 1rem; }
header h2 { font-size: 1rem; margin-top: 0; }
header .facts { font-size: .92rem; grid-template-columns: 7rem minmax(0, 1fr); }
header section:first-child dd:nth-of-type(-n + 2) { font-weight: bold; }
main section section { border-left: 3px solid #d8dde0; padding-left: .9rem; }
article + article { border-top: 1px solid #d8dde0; margin-top: .7rem; }
footer { border-top: 1px solid #d8dde0; color: #4c6272; font-size: .85rem; margin-top: 2rem; padding-top: .6rem; }
.facts { display: grid; gap: .2rem .8rem; grid-template-columns: minmax(0, 1fr) minmax(0, 3fr); margin: .3rem 0; }
.facts dt { color: #4c6272; grid-column: 1; }
.facts dd { grid-column: 2; margin: 0; }
.warning { background: #fff9c4; border-left: 6px solid #d5281b; font-weight: bold; margin: 0 0 1rem; padding: .6rem 1rem; }
.note { background: #fff9c4; font-style: italic; padding: 0 .2rem; }
.narrative { overflow-x: auto; }
table { border-collapse: collapse; margin: .5rem 0; width: 100%; }
caption { font-weight: bold; text-align: left; }
th, td { border: 1px solid #d8dde0; padding: .35rem .6rem; text-align: left; vertical-align: top; }
th, thead { background: #f0f4f5; font-weight: bold; }
th:first-child:nth-last-child(2):has(+ td) { width: 30%; }
th > p:first-child, td > p:first-child { margin-top: 0; }
th > p:last-child, td > p:last-child { margin-bottom: 0; }
pre, code, samp, kbd, tt, .fixed { font-family: 'Courier New', monospace; font-size: .9rem; }
pre, .preformatted { white-space: pre-wrap; }
pre { font-size: .75rem; margin: .35rem 0; }
small, sub, sup, span.sub, span.super { font-size: .8rem; }
big { font-size: 1.15rem; }
[data-link]::after { color: #4c6272; content: ' <' attr(data-link) '>'; font-size: .85rem; overflow-wrap: anywhere; }
.bold { font-weight: bold; } .italics { font-style: italic; }
.underline { text-decoration: underline; } .strikethrough { text-decoration: line-through; }
.underline.strikethrough, s.underline, del.underline, strike.underline { text-decoration: underline line-through; }
.super { vertical-align: super; } .sub { vertical-align: sub; }
.left { text-align: left; } .right { text-align: right; } .center { text-align: center; } .justify { text-align: justify; }
.arabic { list-style-type: decimal; } .disc { list-style-type: disc; } .circle { list-style-type: circle; }
.square { list-style-type: square; } .unlist { list-style-type: none; }
.little-roman { list-style-type: lower-roman; } .big-roman { list-style-type: upper-roman; }
.little-alpha { list-style-type: lower-alpha; } .big-alpha { list-style-type: upper-alpha; }
.ink-red { color: #b3190f; } .ink-amber { color: #874d00; } .ink-green { color: #00662f; }
.ink-blue { color: #004f9b; } .ink-purple { color: #6b2470; }
.wash-red { background: #fde0dd; } .wash-amber { background: #fff3bf; } .wash-green { background: #dcf2e0; }
.wash-blue { background: #e0edfa; } .wash-purple { background: #eee2f5; }
@media screen and (max-width: 40rem) { body { margin: 0; padding: 1rem; } }
@page { margin: 16mm; }
@media print {
  html { background: none; font-size: 10.5pt; }
  body { border: 0; margin: 0; max-width: none; padding: 0; print-color-adjust: exact; }
  pre { font-size: 7pt; }
  tr { break-inside: avoid; }
  .narrative { overflow: visible; }
  td { overflow-wrap: anywhere; }
}
`;
