// Tables that always fit the page. In turn: wrap headings and text, reduce the type, and split
// the columns into panels that each repeat the row labels. Long tables repeat their heading.

#import "report.typ": break-long-words, ink, wash, word-pieces

#let full-size = 9.5pt
#let smallest = 0.78
#let padding = 0.45em
#let longest-word = 16

#let width-of(cells) = measure(stack(..cells.map(cell => [#cell]))).width + 0.5pt

#let plain(body) = {
  if type(body) == str { body }
  else if type(body) != content { "" }
  else if body.has("text") { plain(body.text) }
  else if body.has("children") { body.children.map(plain).sum(default: "") }
  else if body.has("body") { plain(body.body) }
  else if body == [ ] { " " }
  else { "" }
}

// The parts of a cell that cannot be wrapped.
#let unbreakable(cell) = {
  let words = plain(cell).split(" ")
  if words.len() == 1 and words.first().clusters().len() <= longest-word { return (cell,) }
  words.map(word => {
    if word.clusters().len() > longest-word { word-pieces(word, longest-word) } else { word }
  }).flatten()
}

// The width that a column would like, and the least at which it still reads well.
#let column-range(heading, cells, numeric, page) = {
  let body = if cells.len() == 0 { 0pt } else { width-of(cells) }
  let natural = calc.max(body, width-of((strong(heading),)))
  let least = if numeric { body } else if body > page / 5 {
    calc.max(page / 5, width-of(cells.map(unbreakable).flatten().dedup()))
  } else { body }
  least = calc.min(calc.max(least, width-of(unbreakable(heading).map(strong))), page / 3)
  let margin = 2 * padding.to-absolute()
  (least: least + margin, natural: calc.max(natural, least) + margin)
}

// Gives every column its least width, and shares the rest so that narrow columns fill first.
// Returns the widths, and the slack that is left for each column.
#let share(ranges, room) = {
  let widths = ranges.map(range => range.least)
  let spare = room - widths.sum()
  let order = ranges.enumerate().sorted(key: ((_, range)) => range.natural - range.least)
  for (done, (column, range)) in order.enumerate() {
    let extra = calc.min(range.natural - range.least, spare / (ranges.len() - done))
    widths.at(column) += extra
    spare -= extra
  }
  (widths, calc.min(spare / ranges.len(), 20pt))
}

#let split-columns(ranges, stubs, room) = {
  let labels = range(stubs)
  let groups = (labels,)
  for column in range(stubs, ranges.len()) {
    let group = groups.last()
    let needed = (group + (column,)).map(i => ranges.at(i).least).sum()
    if needed > room and group.len() > stubs { groups.push(labels) }
    groups.last().push(column)
  }
  groups
}

// The fewest panels that fit, as narrow as that number allows, so that none is a stray column.
#let even-panels(ranges, stubs, room) = {
  let groups = split-columns(ranges, stubs, room)
  for share in range(95, 45, step: -5) {
    let narrower = split-columns(ranges, stubs, room * share / 100)
    if narrower.len() == groups.len() { groups = narrower }
  }
  groups
}

#let panel(columns, widths, slack, aligns, head, rows) = {
  let cells(row, style) = columns.map(i => style(row.at(i)))
  // Text that follows a column of numbers would touch them, so it takes some of its own slack.
  let indent(x) = if x > 0 and aligns.at(columns.at(x)) == left { slack } else { 0pt }
  let body = table(
    columns: widths.map(width => width + slack),
    align: (x, y) => aligns.at(columns.at(x)) + if y == 0 { bottom } else { top },
    inset: (x, _) => (left: padding + indent(x), right: padding, y: 0.42em),
    stroke: (_, y) => if y == 0 { (top: 0.8pt + ink, bottom: 0.4pt + ink) },
    fill: (_, y) => if y > 0 and calc.even(y) { wash },
    table.header(..cells(head, strong)),
    ..rows.map(row => cells(row, cell => cell)).flatten(),
    table.hline(stroke: 0.8pt + ink),
  )
  block(breakable: rows.len() > 20 or measure(body).height > 17cm, below: 10pt, body)
}

#let fitted-table(aligns, stubs, head, ..body) = {
  set text(size: full-size, number-width: "tabular")
  set par(leading: 0.45em)
  layout(page => {
    let rows = body.pos()
    let ranges = aligns
      .enumerate()
      .map(((i, side)) => column-range(head.at(i), rows.map(r => r.at(i)), side == right, page.width))
    let groups = even-panels(ranges, calc.min(stubs, aligns.len()), page.width / smallest)
    let needed = calc.max(..groups.map(group => group.map(i => ranges.at(i).least).sum()))
    let factor = calc.min(1, page.width / needed)
    set text(size: full-size * factor)
    show: break-long-words.with(limit: longest-word)
    for group in groups {
      let (widths, slack) = share(group.map(i => ranges.at(i)), page.width / factor)
      panel(group, widths.map(width => width * factor), slack * factor, aligns, head, rows)
    }
  })
}
