// The styles of PDF supplements, in Typst. A report calls every function defined here.
#let ink = rgb("#1d2b36")
#let muted = rgb("#55626c")
#let accent = rgb("#0b5d8f")
#let tint = rgb("#f1f6fa")
#let rule = rgb("#d9dfe4")
#let serif = "Libertinus Serif" // it comes with Typst
#let sans = ("Liberation Sans", "Arial", "Helvetica", serif)

#let lead(body) = block(text(weight: "semibold", body))
#let note(body) = block(text(size: 0.9em, fill: muted, body))
#let warning(body) = block(
  width: 100%, inset: (x: 10pt, y: 8pt), above: 8pt, breakable: false,
  fill: rgb("#fdf4e5"), stroke: (left: 3pt + rgb("#d9820a")), text(font: sans, size: 9.5pt, body),
)
#let headline-label(body) = text(size: 9.5pt, fill: muted, body) + linebreak()
#let headline-interval(body) = h(6pt) + text(size: 9.5pt, fill: muted, body)
#let headline(body) = block(width: 100%, inset: (x: 12pt, y: 9pt), spacing: 6pt, breakable: false, fill: tint, {
  set text(font: sans)
  set par(justify: false)
  show strong: set text(size: 20pt, fill: accent)
  body
})

#let contents() = block(above: 22pt, breakable: false, {
  set text(font: sans, size: 9.5pt)
  block(below: 10pt, text(size: 11pt, weight: "bold")[Contents])
  set outline.entry(fill: text(fill: muted, repeat(gap: 3pt)[.]))
  outline(title: none, depth: 2, indent: 1.2em)
})

// A table too wide for the page comes with a `scale` under 1. A long one may run over pages.
#let fitted(scale, rows, body) = {
  show table: set text(size: 8.5pt * scale)
  set table(inset: (x: 5pt * scale, y: 4.5pt))
  show figure: set block(breakable: rows > 14)
  body
}

#let report(title: "", subtitle: "", byline: "", logo: none, body) = {
  set document(title: title)
  set text(font: serif, size: 11pt, fill: ink, lang: "en")
  set par(leading: 0.62em, spacing: 1em)
  set smartquote(enabled: false)
  set page(
    paper: "us-letter",
    margin: (x: 1in, top: 0.9in, bottom: 1in),
    footer: context text(font: sans, size: 8pt, fill: muted, grid(
      columns: (1fr, auto), gutter: 1em,
      title + if subtitle != "" { ": " + subtitle },
      [Page #counter(page).display("1 of 1", both: true)],
    )),
  )
  show link: set text(fill: accent)
  show heading: set text(font: sans)
  show heading: set block(above: 20pt, below: 10pt)
  show heading.where(level: 1): set text(size: 14pt, fill: accent)
  show heading.where(level: 2): set text(size: 11pt)
  show raw.where(block: true): it => block(width: 100%, inset: 8pt, fill: rgb("#f4f5f6"), text(size: 8pt, it))
  // An equation wider than the page is shrunk to fit it.
  show math.equation.where(block: true): it => layout(room => {
    let width = measure(it).width
    if width <= room.width { it } else { scale(room.width / width * 100%, reflow: true, box(width: width, it)) }
  })

  // Captions come numbered, so that the numbers are the same in every format.
  set figure(numbering: none, gap: 7pt)
  show figure: set block(spacing: 16pt)
  show figure.where(kind: table): set figure.caption(position: top)
  show figure.caption: it => block(width: 100%, sticky: it.position == top, {
    show strong: set text(fill: ink)
    align(left, text(font: sans, size: 8.5pt, fill: muted, it.body))
  })
  set table(stroke: (_, _) => (bottom: 0.4pt + rule), fill: (_, y) => if y == 0 { tint })
  set table.hline(stroke: 0.8pt + accent)
  set table.cell(breakable: false)
  show table: set text(font: sans, hyphenate: false)
  show table: set align(left)
  show table: set par(leading: 0.5em)
  show table.cell.where(y: 0): set text(weight: "bold")

  block(width: 100%, inset: (bottom: 12pt), below: 16pt, stroke: (bottom: 2pt + accent), {
    set text(font: sans)
    block(below: 18pt, image(logo, height: 33pt, alt: "Logo"))
    block(below: 11pt, text(size: 24pt, weight: "bold", title))
    if subtitle != "" { block(below: 12pt, text(size: 13.5pt, fill: accent, subtitle)) }
    text(size: 9pt, fill: muted, byline)
  })
  body
}
