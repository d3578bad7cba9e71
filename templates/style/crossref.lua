-- What Quarto would do after layout.lua, for the built-in engine: conditional content, page
-- breaks, numbered sections, figures, tables and equations, and references to them.

local TYPST = FORMAT == "typst"
local NAMES = { fig = "Figure", tbl = "Table", sec = "Section", eq = "Equation" }
local counts = { fig = 0, tbl = 0, eq = 0 }
local numbers = {}

local function raw(code) return pandoc.RawBlock(TYPST and "typst" or "html", code) end

local function assign(label, number)
  if numbers[label] then error("the label " .. label .. " is used twice", 0) end
  numbers[label] = tostring(number)
end

local function count(kind, label)
  counts[kind] = counts[kind] + 1
  assign(label, counts[kind])
  return counts[kind]
end

local function conditional(element)
  local visible = element.classes:includes("content-visible")
  if not visible and not element.classes:includes("content-hidden") then return nil end
  local when, unless = element.attributes["when-format"], element.attributes["unless-format"]
  local format = TYPST and "typst" or "html"
  local holds = (when == nil or when == format) and unless ~= format
  return holds == visible and element.content or {}
end

local function float(div)
  if TYPST and div.classes:includes("page-break") then return raw("#pagebreak(weak: true)") end
  local kind = div.identifier:match("^(fig)%-") or div.identifier:match("^(tbl)%-")
  if not kind then return nil end
  local number = count(kind, div.identifier)
  local caption = #div.content > 1 and pandoc.utils.blocks_to_inlines { div.content:remove() } or pandoc.Inlines {}
  if TYPST then
    local opening = ('#figure(kind: "quarto-float-%s", supplement: "%s", caption: ['):format(kind, NAMES[kind])
    local blocks = pandoc.Blocks { raw(opening), pandoc.Plain(caption), raw("])[") } .. div.content
    return blocks .. { raw("] <" .. div.identifier .. ">") }
  end
  local numbered = pandoc.Inlines(("%s\u{a0}%d: "):format(NAMES[kind], number)) .. caption
  local legend = pandoc.Blocks { raw("<figcaption>"), pandoc.Plain(numbered), raw("</figcaption>") }
  local inside = kind == "tbl" and legend .. div.content or div.content .. legend
  return pandoc.Div(pandoc.Blocks { raw("<figure>") } .. inside .. { raw("</figure>") }, { id = div.identifier })
end

local function numbered_equation(formula, label)
  local number = count("eq", label)
  if TYPST then
    local opening = pandoc.RawInline("typst", '#math.equation(block: true, numbering: "(1)", [')
    return pandoc.Span { opening, formula, pandoc.RawInline("typst", "].body) <" .. label .. ">") }
  end
  formula.text = ("%s \\qquad(%d)"):format(formula.text, number)
  return pandoc.Span(formula, { id = label })
end

local function equations(inlines)
  for i, formula in ipairs(inlines) do
    local after = formula.t == "Math" and formula.mathtype == "DisplayMath" and inlines[i + 2]
    local label = after and after.t == "Str" and after.text:match("^{#(eq%-.+)}$")
    if label then inlines[i], inlines[i + 2] = numbered_equation(formula, label), pandoc.Str("") end
  end
  return inlines
end

local function sections(doc)
  local top, position = 6, {}
  doc.blocks:walk { Header = function(header) top = math.min(top, header.level) end }
  local numbered = doc.meta["number-sections"] ~= false
  doc.meta["section-numbering"] = numbered
  doc.meta["hide-toc"] = doc.meta.toc == false
  doc.meta.pagetitle = "Report"
  doc.blocks = doc.blocks:walk {
    Header = function(header)
      local depth = header.level - top + 1
      if TYPST then header.level = depth end
      if header.classes:includes("unnumbered") then return header end
      for i = 1, depth do position[i] = position[i] or 0 end
      position = { table.unpack(position, 1, depth) }
      position[depth] = position[depth] + 1
      local number = table.concat(position, ".")
      assign(header.identifier, number)
      if numbered and not TYPST then
        header.content = pandoc.Inlines { pandoc.Span(number, { class = "header-section-number" }), pandoc.Space() }
          .. header.content
      end
      return header
    end,
  }
  return doc
end

local function reference(cite)
  local links = pandoc.Inlines {}
  for _, citation in ipairs(cite.citations) do
    local label = citation.id:gsub("^%u", string.lower)
    local name = NAMES[label:match("^(%l+)%-")]
    if not name then return cite.content end
    if not numbers[label] then io.stderr:write("Unable to resolve crossref @" .. label .. "\n") end
    if #links > 0 then links:extend(pandoc.Inlines(", ")) end
    if #citation.prefix > 0 then name = pandoc.utils.stringify(citation.prefix) end
    local prefix = citation.mode == "SuppressAuthor" and "" or name .. "\u{a0}"
    links:insert(pandoc.Link(prefix .. (numbers[label] or "?"), "#" .. label))
  end
  return links
end

return {
  { Div = conditional, Span = conditional },
  { Div = float, Inlines = equations, Pandoc = sections },
  { Cite = reference },
}
