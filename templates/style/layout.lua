-- Tables, pictures, callouts and columns. Both engines run this first, which is why a report
-- looks the same under either. Numbering is left to Quarto, or else to crossref.lua.

local TYPST = FORMAT == "typst"
local stringify = pandoc.utils.stringify
local RENDERER = quarto and ("Quarto " .. tostring(quarto.version))
  or ("the built-in engine, with pandoc " .. tostring(PANDOC_VERSION))
local CALLOUTS = { note = "Note", tip = "Tip", warning = "Warning", caution = "Caution", important = "Important" }
local ALIGNS = { AlignRight = "right", AlignCenter = "center" }
local MANY_COLUMNS, MANY_ROWS, LONG_TEXT = 10, 30, 20

local function typst(code) return pandoc.RawInline("typst", code) end
local function html(code) return pandoc.RawInline("html", code) end

-- Both escapes cover "<", so that Quarto finds no shortcode in the raw code that holds them.
local function typst_string(text)
  return '"' .. text:gsub('[\\"<]', function(c) return ("\\u{%x}"):format(c:byte()) end) .. '"'
end

local function html_text(text)
  return (text:gsub("[&<>\"']", function(c) return ("&#%d;"):format(c:byte()) end))
end

local function typst_call(opening, arguments)
  local blocks = pandoc.Blocks { pandoc.RawBlock("typst", "#" .. opening .. "[") }
  for i, argument in ipairs(arguments) do
    if i > 1 then blocks:insert(pandoc.RawBlock("typst", "][")) end
    blocks:extend(pandoc.Blocks(argument))
  end
  blocks:insert(pandoc.RawBlock("typst", "]"))
  return blocks
end

-- Quarto's short forms of a labelled figure and table, rewritten as a div that ends in its caption.

local function figure_as_div(figure)
  if not figure.identifier:match("^fig%-") then return nil end
  local caption = pandoc.Para(pandoc.utils.blocks_to_inlines(figure.caption.long))
  return pandoc.Div(figure.content .. { caption }, { id = figure.identifier })
end

local function table_as_div(tbl)
  local caption = pandoc.utils.blocks_to_inlines(tbl.caption.long)
  if #caption == 0 then return nil end
  local label = stringify(caption[#caption]):match("^{#(tbl%-.+)}$")
  if label then caption:remove() end
  label = label or tbl.identifier
  tbl.caption.long, tbl.identifier = {}, ""
  return pandoc.Div({ tbl, pandoc.Para(caption) }, { id = label })
end

local function body_rows(tbl)
  local rows = pandoc.List()
  for _, body in ipairs(tbl.bodies) do rows:extend(body.body) end
  return rows
end

-- A long table scrolls, and many browsers hide the scroll bar, so the note gives its length.
local function table_note(tbl, path)
  local file = io.open(path, "rb")
  if not file then return {} end
  local data = file:read("a"):gsub("[^%w.,_-]", function(c) return ("%%%02X"):format(c:byte()) end)
  file:close()
  local rows = #body_rows(tbl)
  local length = rows > MANY_ROWS and ("Scroll for all %d rows · "):format(rows) or ""
  local note = '<p class="table-note">%s<a download="%s" href="data:text/csv;charset=utf-8,%s">Download CSV</a></p>'
  return { pandoc.RawBlock("html", note:format(length, html_text(pandoc.path.filename(path)), data)) }
end

local function pass_options_to_table(div)
  local stubs, csv = div.attributes.stubs, div.attributes.csv
  if not stubs then return nil end
  div.attributes.stubs, div.attributes.csv = nil, nil
  return div:walk {
    Table = function(tbl)
      tbl.attributes.stubs = stubs
      return pandoc.Blocks { tbl } .. (csv and not TYPST and table_note(tbl, csv) or {})
    end,
  }
end

local function typst_table(tbl)
  local sides = tbl.colspecs:map(function(spec) return ALIGNS[spec[1]] or "left" end)
  local opening = "#fitted-table((%s,), %d,\n"
  local code = pandoc.Inlines { typst(opening:format(table.concat(sides, ", "), tbl.attributes.stubs or 1)) }
  local function add_row(cells)
    for i = 1, #sides do
      code:insert(typst(i == 1 and "([" or "], ["))
      if cells[i] then code:extend(pandoc.utils.blocks_to_inlines(cells[i].contents)) end
    end
    code:insert(typst("],),\n"))
  end
  add_row(tbl.head.rows[1] and tbl.head.rows[1].cells or {})
  for _, row in ipairs(body_rows(tbl)) do add_row(row.cells) end
  code:insert(typst(")"))
  return pandoc.Para(code)
end

local function with_break_points(word)
  if word.text:find("_") then return html((html_text(word.text):gsub("_", "_<wbr>"))) end
end

local function html_table(tbl)
  tbl.attributes.stubs = nil
  -- Pandoc takes widths from the dashes in the source; the browser knows better.
  tbl.colspecs = tbl.colspecs:map(function(spec) return { spec[1] } end)
  tbl = tbl:walk {
    Plain = function(cell)
      if utf8.len(stringify(cell)) > LONG_TEXT then
        return pandoc.Plain(pandoc.Span(cell.content:walk { Str = with_break_points }, { class = "long-text" }))
      end
    end,
  }
  local class = "table-frame"
  if #tbl.colspecs > MANY_COLUMNS then class = class .. " many-columns" end
  if #body_rows(tbl) > MANY_ROWS then class = class .. " many-rows" end
  return pandoc.Div(tbl, { class = class, tabindex = "0" })
end

-- Written out here because Quarto would expand shortcodes in the alternative text.
local function picture(image)
  local alt, width = image.attributes["fig-alt"], image.attributes.width
  if not alt then return nil end
  if TYPST then
    local size = width and width:gsub("^(%d+)p?x?$", "%1 * 0.75pt") or "auto"
    local call = "#fitted-image(image.with(%s, alt: %s), width: %s)"
    return typst(call:format(typst_string(image.src), typst_string(alt), size))
  end
  local size = width and (' style="width: %s"'):format(html_text(width:gsub("^%d+$", "%0px"))) or ""
  return html(('<img src="%s" alt="%s"%s>'):format(html_text(image.src), html_text(alt), size))
end

local function callout(div, kind)
  local title = pandoc.Inlines(div.attributes.title or CALLOUTS[kind])
  if div.content[1] and div.content[1].t == "Header" then title = div.content:remove(1).content end
  if TYPST then return typst_call(('notice("%s")'):format(kind), { pandoc.Plain(title), div.content }) end
  div.content:insert(1, pandoc.Div(pandoc.Plain(title), { class = "notice-title" }))
  return pandoc.Div(div.content, { id = div.identifier, class = "notice notice-" .. kind, role = "note" })
end

local function panels(div, count)
  local is_float = div.identifier:match("^fig%-") or div.identifier:match("^tbl%-")
  local caption = is_float and { div.content:remove() } or {}
  local grid = TYPST and typst_call(("panels(%d)"):format(count), div.content)
    or pandoc.Blocks { pandoc.Div(div.content, { class = "panels", style = "--count: " .. count }) }
  div.attributes["layout-ncol"] = nil
  div.content = grid .. caption
  return div
end

local function division(div)
  for kind in pairs(CALLOUTS) do
    if div.classes:includes("callout-" .. kind) then return pandoc.Div(callout(div, kind)) end
  end
  local count = tonumber(div.attributes["layout-ncol"])
  if count then return panels(div, count) end
  if not TYPST then return nil end
  if div.classes:includes("end-of-opening") then return pandoc.RawBlock("typst", "#metadata(none)<end-of-opening>") end
  if div.classes:includes("explorer") then return {} end
  for _, class in ipairs { "listing", "answer" } do
    if div.classes:includes(class) then return pandoc.Div(typst_call(class, { div.content })) end
  end
end

local function span(element)
  if element.classes:includes("renderer") then return pandoc.Inlines(RENDERER) end
  for _, class in ipairs(TYPST and { "event", "verdict", "aside-note" } or {}) do
    if element.classes:includes(class) then
      return pandoc.Inlines { typst("#" .. class .. "[") } .. element.content .. { typst("];") }
    end
  end
  if element.classes:includes("literal") then
    local text = stringify(element)
    return TYPST and typst("#literal(" .. typst_string(text) .. ");") or html("<code>" .. html_text(text) .. "</code>")
  end
end

-- A heading's label is made from its words, which may be a user's: "fig-1" would pass for a
-- figure, and older pandocs write letters such as "³" that Typst refuses in a label.
local function safe_label(label)
  if label:match("^sec%-") then return label end
  return "section-" .. label:gsub("[\128-\255]", function(c) return ("%x"):format(c:byte()) end)
end

local function relabel_headings(doc)
  local targets = {}
  local function heading(header)
    local label = safe_label(header.identifier)
    if header.identifier ~= "" then targets["#" .. header.identifier], header.identifier = "#" .. label, label end
    return header
  end
  local function link(element)
    element.target = targets[element.target] or element.target
    return element
  end
  doc.blocks = doc.blocks:walk { Header = heading }:walk { Link = link }
  return doc
end

local function is_equation_label(text) return text:match("^{#eq%-[%w_-]+}$") end

-- Pandoc's writer lets through some of Typst's markup, such as "1." or "--"; a string has none.
local TYPST_MARKUP = { "^[-+=/;(.]", "^%d+%.$", "%-[-?%d]", "%.%.", "//" }

local function typst_text(word)
  for _, pattern in ipairs(TYPST_MARKUP) do
    if word.text:match(pattern) and not is_equation_label(word.text) then
      return typst("#" .. typst_string(word.text) .. ";")
    end
  end
end

-- Quarto looks for shortcodes and attributes in parsed text too, so each brace is set apart.
local function separate_braces(word)
  if not word.text:find("[{}]") or is_equation_label(word.text) then return nil end
  local pieces = pandoc.Inlines {}
  for text, brace in word.text:gmatch("([^{}]*)([{}]?)") do
    pieces:extend { pandoc.Str(text), pandoc.Span(brace, { class = "brace" }) }
  end
  return pieces
end

local CURRENT_DATES = { today = true, now = true, ["last-modified"] = true }

-- Quarto rewrites any date, and turns "Winter 2024" into another or into "Invalid Date". Unless a
-- format is asked for, the source's own words stand.
local function written_date(meta)
  local date = meta.date
  if quarto and date and not meta["date-format"] then
    local file = assert(io.open(quarto.doc.input_file))
    local front_matter = file:read("a"):match("^%s*(%-%-%-\r?\n.-\n%-%-%-)")
    file:close()
    date = front_matter and pandoc.read(front_matter).meta.date or date
  end
  return date and CURRENT_DATES[stringify(date)] and os.date("%Y-%m-%d") or date
end

local function metadata(meta)
  local authors = pandoc.utils.type(meta.author) == "List" and meta.author or { meta.author }
  local byline = pandoc.Inlines {}
  for _, part in ipairs(pandoc.List(authors) .. { written_date(meta) }) do
    if #byline > 0 then byline:extend(pandoc.Inlines(" · ")) end
    byline:extend(pandoc.Inlines(stringify(part.name or part)))
  end
  meta.byline = #byline > 0 and byline or nil
  meta.renderer = pandoc.Inlines(RENDERER)
  if not TYPST then meta["tab-title"] = pandoc.Inlines(html(html_text(stringify(meta.title or "Report")))) end
  return meta
end

return {
  { Figure = figure_as_div, Table = table_as_div, Meta = metadata },
  { Div = pass_options_to_table },
  { Table = TYPST and typst_table or html_table, Image = picture, Span = span },
  { Div = division, Pandoc = relabel_headings },
  { Str = separate_braces },
  { Str = TYPST and typst_text or nil },
}
