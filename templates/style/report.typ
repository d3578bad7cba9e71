// The look of a PDF report under both engines. The colours are those of report.css.

#let ink = rgb("#1d2733")
#let muted = rgb("#566373")
#let accent = rgb("#17558a")
#let rule = rgb("#d5dce4")
#let wash = rgb("#f3f6f9")
#let notice-colours = (
  note: accent,
  tip: rgb("#11704f"),
  warning: rgb("#9a5b00"),
  caution: rgb("#9a5b00"),
  important: rgb("#b3261e"),
)

#let horizontalrule = line(length: 100%, stroke: 0.5pt + rule)

#let word-pieces(word, limit) = (
  word
    .matches(regex("[^_/-]*[_/-]|[^_/-]+"))
    .map(piece => piece.text.clusters().chunks(limit).map(array.join))
    .flatten()
)

// Lets a line break inside a word longer than `limit`, preferably after punctuation. An empty
// box allows a break without adding a character to text that is copied from the page.
#let break-long-words(body, limit: 28) = {
  show regex("\\S{" + str(limit + 1) + ",}"): word => {
    word-pieces(word.text, limit).join(box())
  }
  body
}

#let literal(body) = text(font: "DejaVu Sans Mono", size: 0.8em, ligatures: false, body)

#let listing(body) = block(width: 100%, fill: wash, inset: 8pt, radius: 2pt, body)

#let notice(kind, title, body) = layout(size => {
  let colour = notice-colours.at(kind)
  let panel = block.with(
    width: size.width,
    fill: colour.lighten(94%),
    stroke: (left: 2.5pt + colour),
    inset: (x: 11pt, y: 9pt),
    {
      block(sticky: true, below: 0.75em, text(fill: colour, weight: "bold", title))
      body
    },
  )
  panel(breakable: measure(panel()).height > 6cm)
})

#let panels(count, ..cells) = grid(columns: (1fr,) * count, gutter: 14pt, ..cells)

// A picture at its own size, reduced if the page, less room for a caption, is too small.
#let fitted-image(picture, width: auto) = layout(size => {
  let natural = measure(picture())
  let factor = calc.min(1, size.width / natural.width, 20.5cm / natural.height)
  align(center, picture(width: if width == auto { natural.width * factor } else { width }))
})

#let caption-of(float) = if float.caption != none {
  set align(left)
  set text(size: 9.5pt, fill: muted)
  let number = context float.counter.display(float.numbering)
  text(weight: "bold", fill: ink)[#float.supplement~#number:]
  [ ]
  float.caption.body
}

#let title-block(title, subtitle, byline) = block(
  width: 100%,
  below: 1.6em,
  inset: (bottom: 12pt),
  stroke: (bottom: 1.5pt + accent),
  {
    set par(leading: 0.45em, spacing: 10pt)
    block(text(size: 23pt, weight: "bold", title))
    if subtitle != none { block(text(size: 13pt, fill: muted, subtitle)) }
    if byline != none { block(text(size: 10pt, fill: muted, byline)) }
  },
)

#let table-of-contents(count: 1) = context if query(heading).len() > 0 {
  set text(size: 10pt)
  set outline.entry(fill: text(fill: muted, repeat(gap: 0.3em)[.]))
  let entries = outline(title: none, depth: 2, indent: 1.3em)
  block(sticky: true, text(weight: "bold", fill: muted)[Contents])
  if count == 1 {
    block(below: 2em, entries)
  } else {
    let listed = query(heading.where(outlined: true)).filter(entry => entry.level <= 2)
    let height = calc.ceil(listed.len() / count) * 1.29em
    block(below: 1em, height: height, columns(count, gutter: 2em, entries))
  }
}

#let answer(body) = block(
  width: 100%,
  fill: wash,
  stroke: (left: 3pt + accent),
  inset: (x: 13pt, y: 11pt),
  {
    set par(spacing: 0.85em)
    body
  },
)
#let event(body) = text(size: 13pt, weight: "bold", body)
#let verdict(body) = {
  show strong: set text(size: 17pt, fill: accent)
  body
}
#let aside-note(body) = text(size: 9.5pt, fill: muted, body)

#let report(
  title: none,
  subtitle: none,
  byline: none,
  abstract: none,
  paper: "a4",
  contents: true,
  opening-page: false,
  numbered: true,
  renderer: none,
  body,
) = {
  set document(title: title)
  set text(font: "Libertinus Serif", size: 11pt, fill: ink, lang: "en", region: "gb")
  set par(leading: 0.62em, spacing: 1.05em)
  set page(
    paper: paper,
    margin: (x: 2cm, top: 2.1cm, bottom: 2.3cm),
    footer: context text(size: 8.5pt, fill: muted)[
      Made with gmcop. Rendered by #renderer and Typst #sys.version.
      #h(1fr) #counter(page).display("1 of 1", both: true)
    ],
  )
  set list(indent: 0.4em, spacing: 0.8em, marker: text(fill: accent)[•])
  set heading(numbering: if numbered { (..n) => text(fill: accent, numbering("1.1 ", ..n)) })
  show heading: set block(above: 1.6em, below: 0.85em)
  show heading.where(level: 1): set text(size: 15pt)
  show heading.where(level: 2): set text(size: 12pt)
  show link: set text(fill: accent)
  show ref: it => text(fill: accent, if it.element != none and it.element.func() == heading {
    let place = it.element.location()
    link(place)[Section~#numbering("1.1", ..counter(heading).at(place))]
  } else { it })
  show raw.where(block: true): set block(width: 100%, fill: wash, inset: 8pt, radius: 2pt)

  show figure: set block(above: 1.5em, below: 1.5em)
  show figure.where(kind: "quarto-float-tbl"): set block(breakable: true)
  show figure.where(kind: "quarto-float-tbl"): it => block(width: 100%, {
    set align(left)
    set block(spacing: 7pt)
    block(sticky: true, caption-of(it))
    it.body
  })
  show figure.where(kind: "quarto-float-fig"): it => block(width: 100%, breakable: false, {
    set block(spacing: 7pt)
    it.body
    block(width: 100%, caption-of(it))
  })
  show: break-long-words

  if title != none { title-block(title, subtitle, byline) }
  if abstract != none { block(below: 1.6em, abstract) }
  // An opening page holds the answer, so the contents come after it.
  show <end-of-opening>: {
    pagebreak(weak: true)
    if contents { table-of-contents(count: 2) }
  }
  show list: set text(size: 10.2pt) if opening-page
  if contents and not opening-page { table-of-contents() }
  body
}
