// The look of the PDF. The renderer appends calls to these functions.
// No name defined here may be one of Typst's maths functions, such as `sans` or `accent`: equations would find ours.

#let ink = rgb("#1f2933")
#let navy = rgb("#0b4f7c")
#let grey = rgb("#5b6570")
#let rule = rgb("#c9d0d6")
#let tint = rgb("#eef4f8")
#let typeface = ("Source Sans 3", "DejaVu Sans")

#let sect = sym.inter // pandoc writes the old name

#let house-style(body) = {
  set text(font: typeface, size: 10pt, lang: "en", region: "gb", fill: ink, hyphenate: false)
  set par(leading: 0.62em, spacing: 1.05em)
  set strong(delta: 200)
  set list(indent: 0.4em, spacing: 0.75em)
  // A unit such as Ml/d stays on one line. Longer words may still break at a slash.
  show regex(`\b1 in \d[\d,]*(\.\d+)?|\b(\d[\d,.]* )?[\w²³]{1,5}(/[\w²³]{1,5}){1,2}(\b|$)`.text): box
  show link: set text(fill: navy)
  show math.equation: set text(font: ("New Computer Modern Math", ..typeface), size: 10.3pt)
  show heading: set text(fill: navy, weight: 600)
  show heading.where(level: 1): set text(size: 14pt)
  show heading.where(level: 1): set block(above: 1.55em, below: 0.8em)
  show heading.where(level: 2): set text(size: 11.5pt)
  show heading.where(level: 2): set block(above: 1.45em, below: 0.75em)
  show raw: set text(font: "DejaVu Sans Mono")
  show raw.where(block: true): it => block(
    width: 100%, inset: 6pt,
    fill: if it.lang == "python" { rgb("#f4f6f8") },
    stroke: (left: 1.5pt + rule),
    text(size: 8pt, it),
  )
  show figure: set block(above: 1.3em, below: 1.4em)
  set place(clearance: 2.2em)
  show figure.caption: it => block(width: 100%, sticky: it.kind == table, {
    set align(left)
    set text(size: 9pt)
    text(weight: 600, fill: navy)[#it.supplement #(it.numbering)(0).]
    h(0.4em)
    it.body
  })
  show figure.where(kind: table): set figure.caption(position: top)
  show outline.entry.where(level: 1): set block(above: 0.75em)
  show outline.entry: set text(size: 9.5pt)
  set outline.entry(fill: text(fill: rule, repeat(gap: 0.2em)[.]))
  body
}

#let pages(title: "", site: "", organisation: "", paper: "a4", draft: false, start: none, body) = {
  let small = text.with(size: 8.5pt, fill: grey)
  let ends(first, second) = small(grid(columns: (1fr, auto), column-gutter: 1em, first, second))
  set page(
    paper: paper,
    margin: (x: 22.4mm, top: 23mm, bottom: 21mm),
    header: context if here().page() > locate(start).page() { ends(title, site) },
    footer: context ends(organisation, [Page #counter(page).display() of #counter(page).final().first()]),
    foreground: if draft {
      pdf.artifact(rotate(-50deg, text(size: 110pt, weight: 600, fill: rgb(90, 100, 110, 28))[DRAFT]))
    },
  )
  body
}

#let title-block(name, kicker, site, details, logo) = block(
  width: 100%, below: 1.1em, inset: (bottom: 9pt), stroke: (bottom: 1pt + navy),
  grid(
    columns: (1fr, auto), column-gutter: if logo == none { 0pt } else { 1.5em },
    {
      set par(spacing: 0.8em, leading: 0.45em)
      if kicker != "" { block(below: 9pt, text(size: 10pt, weight: 600, fill: grey, kicker)) }
      block(below: 10pt, text(size: 21pt, weight: 600, fill: navy, name))
      if site != "" { block(below: 9pt, text(size: 13pt, site)) }
      if details != "" { block(text(size: 9.5pt, fill: grey, details)) }
    },
    logo,
  ),
)

#let contents-of-all() = {
  show outline.entry.where(level: 1): set text(weight: 600, fill: navy)
  show outline.entry.where(level: 1): set block(above: 1.2em, sticky: true)
  columns(2, gutter: 2em, outline(title: none, depth: 2, indent: 0.8em))
}

#let headline(sentence, tiles) = {
  if sentence != "" { block(text(size: 11.5pt, weight: 600, sentence)) }
  if tiles.len() > 0 {
    grid(
      columns: (1fr,) * calc.min(tiles.len(), 4), gutter: 5pt, inset: 7pt, fill: tint,
      ..tiles.map(((label, value)) => {
        set par(leading: 0.45em)
        block(below: 6pt, text(size: if value.clusters().len() > 16 { 11pt } else { 14pt }, weight: 600, fill: navy, value))
        text(size: 8.5pt, label)
      }),
    )
  }
}

// The summary has its page to itself, unless its cautions have already pushed its figure over.
#let end-first-page(start, picture) = context if locate(picture).page() == locate(start).page() { pagebreak(weak: true) }

#let note(body, breakable: false) = block(
  width: 100%, inset: 7pt, breakable: breakable, fill: rgb("#fdf5e6"), stroke: (left: 2pt + rgb("#e69f00")),
  text(size: 9.5pt, body),
)

// A figure may float between the parts of a table, so each later part is named above its repeated headings.
#let continued(id) = context {
  let owner = query(id).first()
  if owner.location().page() < here().page() {
    let name = text(size: 8.5pt, weight: 600, fill: navy)[Table #(owner.numbering)(0), continued]
    place(top + left, dx: -3pt, dy: -13pt, pdf.artifact(box(width: 200pt, name)))
  }
}

#let data-table(widths, aligns, size, gutter, longest-word, kept-rows, headings, cells, id) = {
  set text(size: size)
  set par(leading: 0.48em)
  // A row stays whole on a page, unless one of its cells might be too tall for any page.
  let tall = cells.any(cell => type(cell) == str and cell.len() > 600)
  set table.cell(breakable: tall)
  // A footer is never split, so the last rows go into one.
  let last = if tall or cells.len() <= kept-rows * widths.len() { 0 } else { kept-rows * widths.len() }
  show regex("[^ \n]{" + str(longest-word + 1) + ",}"): it => it.text.clusters().map(box).join()
  table(
    columns: widths,
    align: (x, y) => aligns.at(x) + if y == 0 { bottom } else { top },
    // Text that follows a column of numbers stands further off.
    inset: (x, y) => (
      y: 3.8pt, right: gutter / 2,
      left: if x > 0 and aligns.at(x) == left and aligns.at(x - 1) == right { gutter * 1.5 } else { gutter / 2 },
    ),
    stroke: (x, y) => (bottom: if y == 0 { 0.7pt + navy } else { 0.3pt + rule }),
    fill: (x, y) => if y == 0 { tint },
    table.header(
      (if id != none { continued(id) }) + text(weight: 600, headings.first()),
      ..headings.slice(1).map(heading => text(weight: 600, heading)),
    ),
    ..cells.slice(0, cells.len() - last),
    ..if last > 0 { (table.footer(repeat: false, ..cells.slice(cells.len() - last)),) },
  )
}

// Turn the page unless a caption, a heading and a few rows will fit.
#let room-to-start() = {
  block(height: 95pt, breakable: false, below: 0pt, above: 1.3em)
  v(-95pt - 1.3em)
}

#let pad-right(cell, ems) = [#cell#box(width: ems * 1em)]
