// Lays out the blocks of app/report/blocks.py. Strings from JSON are shown as they are, never evaluated.
#let data = json(bytes(sys.inputs.certificate))

#let kind = data.at("kind", default: "Calibration certificate")
#let faint = rgb("#56606b")
#let hairline = 0.4pt + rgb("#c9ced4")
#let inks = (simulated: rgb("#5b2a86"), failed: rgb("#a11414"), caution: rgb("#7a4b00"))
#let grave = data.banners.filter(each => each.kind != "caution")

#let stamp(banner) = box(
  fill: inks.at(banner.kind), inset: (x: 4pt), outset: (y: 3pt),
  text(fill: white, weight: "bold", banner.word),
)

#set document(title: (..grave.map(each => each.word), kind + " " + data.number).join(": "))
#set text(font: "Libertinus Serif", size: 10pt, lang: "en", ligatures: false, number-width: "tabular")
#set page(
  paper: data.at("paper", default: "a4"),
  margin: (x: 20mm, top: 22mm, bottom: 20mm),
  header: context if here().page() > 1 {
    set text(size: 8.5pt)
    grid(
      columns: (1fr, auto), gutter: 1em, align: bottom,
      text(fill: faint, data.laboratory), data.banners.map(stamp).join(h(3pt)),
    )
  },
  footer: context text(size: 8.5pt, fill: faint)[
    #kind #data.number #h(1fr) Page #here().page() of #counter(page).final().first()
  ],
  foreground: if grave.len() > 0 {
    let ink = inks.at(grave.first().kind).transparentize(88%)
    rotate(-50deg, text(size: 62pt, weight: "bold", fill: ink, grave.map(each => each.word).join("\n")))
  },
)
#show heading.where(level: 1): set text(size: 12pt)
#show heading.where(level: 2): set text(size: 10pt)
#show heading: set block(above: 1.3em, below: 0.7em)

// A word too long for its column may break anywhere, rather than run over its neighbour.
#let wrapped(words) = {
  show regex("\\S{" + str(data.longest_word + 1) + ",}"): word => word.text.clusters().map(box).join()
  words
}

#let table-of(part) = {
  set text(size: 9pt * part.scale)
  let count = part.columns.first().cells.len()
  let cell(column, row) = text(
    fill: if row in part.alarms { inks.failed } else { black },
    weight: if column.bold or row in part.alarms or column.cells.at(row).starts-with("does not conform") { "bold" } else { "regular" },
    wrapped(column.cells.at(row)),
  )
  block(breakable: count > 20 or part.columns.any(each => each.cells.any(words => words.len() > 200)), table(
    columns: if part.widths == none { part.columns.len() } else { part.widths.map(width => width * 1fr) },
    align: part.columns.enumerate().map(((index, each)) => if each.numeric and index > 0 { right } else { left }),
    inset: (x: 0.55em, y: 0.32em),
    stroke: (_, y) => (bottom: if y == 0 { 0.7pt } else { hairline }),
    table.header(..part.columns.map(each => strong(wrapped(each.heading)))),
    ..range(count).map(row => part.columns.map(each => cell(each, row))).flatten(),
  ))
}

#let draw = (
  heading: part => heading(level: part.level, wrapped(part.text)),
  paragraph: part => block(sticky: part.leads, text(size: if part.small { 8.5pt } else { 10pt }, wrapped(part.text))),
  bullets: part => text(size: if part.small { 8.5pt } else { 10pt }, list(..part.items.map(wrapped))),
  table: table-of,
  fields: part => {
    set text(size: if part.small { 8.5pt } else { 10pt })
    block(breakable: part.rows.len() > 6 or part.rows.any(row => row.last().len() > 200), grid(
      columns: (if part.small and part.rows.any(row => row.first().len() > 32) { 36% } else { 27% }, 1fr), column-gutter: 1em, row-gutter: 0.65em,
      ..part.rows.map(((name, words)) => (text(fill: faint, wrapped(name)), wrapped(words))).flatten(),
    ))
  },
  figures: part => grid(
    columns: (1fr, 1fr), gutter: 1em,
    ..part.items.map(each => grid.cell(breakable: false)[
      #text(size: 9pt, weight: "bold", wrapped(each.title))
      #block(above: 0.4em, image(bytes(each.svg), format: "svg", width: 100%))
    ]),
  ),
  signature: part => block(breakable: false, sticky: true, above: 1.6em, {
    text(size: 8.5pt, part.statements.join(" "))
    if part.name != "" {
      v(13mm)
      grid(
        columns: (1fr, 1fr), column-gutter: 3em, inset: (top: 4pt), stroke: (top: 0.6pt),
        [Authorised by: #wrapped(part.name)], [Date: #part.day],
      )
    }
  }),
)
#let draw-all(parts) = for part in parts { draw.at(part.is)(part) }

#let logo = data.at("logo", default: none)
#grid(
  columns: (1fr, auto), column-gutter: 1em, align: bottom,
  [
    #text(size: 14pt, weight: "bold", wrapped(data.laboratory)) \
    #text(size: 9pt, fill: faint, wrapped(data.letterhead.join(" · ")))
  ],
  if logo != none { image(bytes(logo), width: 45mm, height: 16mm, fit: "contain") },
)
#block(above: 0.7em, line(length: 100%, stroke: 0.7pt))

#for banner in data.banners {
  let ink = inks.at(banner.kind)
  block(
    width: 100%, inset: 6pt, spacing: 5pt, stroke: 1.5pt + ink, fill: ink.lighten(92%),
    text(fill: ink, weight: "bold", size: 11pt, wrapped(banner.text)),
  )
}

#block(above: 1.5em, below: 0.9em, text(size: 20pt, weight: "bold", kind))
#if data.title != "" { block(below: 1.3em, text(size: 13pt, wrapped(data.title))) }
#draw-all(data.body)

#if data.annex.len() > 0 {
  pagebreak(weak: true)
  text(size: 15pt, weight: "bold")[Annex]
  draw-all(data.annex)
}
#if data.number != "" { align(center, text(size: 8.5pt, fill: faint)[End of #lower(kind.split().last()) #data.number]) }
