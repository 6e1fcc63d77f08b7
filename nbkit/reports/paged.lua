-- A pandoc filter that fits a report's HTML to pages: nbkit's classes become Typst functions or Word styles.
-- Pandoc calls each function with a capital letter on every element of that type, and uses what it returns.
local typst = FORMAT == "typst"
local STYLES = { lead = "Lead", warning = "Warning", note = "Note", headline = "Headline" }
local anchors = {} -- the level of each heading, by its anchor

-- Text that passes to Typst or Word as it is.
local function raw(text) return pandoc.RawInline(typst and "typst" or "openxml", text) end

-- Blocks as the argument of a function in report.typ.
local function wrapped(name, blocks)
  local all = pandoc.Blocks({ pandoc.RawBlock("typst", "#" .. name .. "[") })
  all:extend(blocks)
  all:insert(pandoc.RawBlock("typst", "]"))
  return all
end

-- Blocks in a style of reference.docx.
local function styled(name, blocks) return pandoc.Div(blocks, { ["custom-style"] = name }) end

-- The contents, with a field after each heading that Word fills with its page number.
local function word_contents(div)
  local blocks = pandoc.Blocks({ styled("TOC Heading", { div.content[1] }) })
  div:walk({ Link = function(link)
    local anchor = link.target:sub(2)
    local page = '<w:r><w:tab/></w:r><w:fldSimple w:dirty="true" w:instr="PAGEREF ' .. anchor .. ' \\h">'
      .. "<w:r><w:t/></w:r></w:fldSimple></w:hyperlink>"
    local entry = { raw('<w:hyperlink w:anchor="' .. anchor .. '">'), pandoc.Span(link.content), raw(page) }
    blocks:insert(styled(anchors[anchor] > 2 and "toc 2" or "toc 1", { pandoc.Para(entry) }))
  end })
  return blocks
end

local function Div(div)
  if div.classes:includes("nbkit-contents") then
    return typst and pandoc.RawBlock("typst", "#contents()") or word_contents(div)
  end
  if not typst and div.classes:includes("nbkit-headline") then
    div.content[1].content[2] = pandoc.LineBreak() -- between the label and the figure
  end
  for class, style in pairs(STYLES) do
    if div.classes:includes("nbkit-" .. class) then
      return typst and wrapped(class, div.content) or styled(style, div.content)
    end
  end
  if not div.attributes["custom-style"] then return div.content end
end

local function Span(span)
  for class, style in pairs({ label = "Headline Label", interval = "Headline Interval" }) do
    if span.classes:includes("nbkit-" .. class) then
      if typst then return { raw("#headline-" .. class .. "["), pandoc.Span(span.content), raw("];") } end
      return pandoc.Span(span.content, { ["custom-style"] = style })
    end
  end
  return span.content
end

-- A link to a heading that is not there would stop Typst.
local function Link(link)
  if link.target:sub(1, 1) == "#" and not anchors[link.target:sub(2)] then return link.content end
end

-- Pandoc leaves some text for Typst to read as markup: "--" anywhere, and "- ", "= ", "/ " or "1. " that opens a cell.
local function Inlines(inlines)
  if not typst then return end
  for at, inline in ipairs(inlines) do
    local text = inline.t == "Str" and inline.text or ""
    if text:find("%-[-?]") or (at == 1 and (text:match("^[-+=/]+$") or text:match("^%d+%.$"))) then
      inlines[at] = raw('#"' .. text:gsub('[\\"]', "\\%0") .. '";')
    end
  end
  return inlines
end

-- The characters that each column needs for its longest word, and for its longest cell.
local function needs(tbl)
  local least, most = {}, {}
  for at = 1, #tbl.colspecs do least[at], most[at] = 3, 3 end
  local function measure(rows, header)
    for _, row in ipairs(rows) do
      for at, cell in ipairs(#row.cells == #least and row.cells or {}) do
        local text = pandoc.utils.stringify(cell.contents)
        local length = utf8.len(text) or #text
        for word in text:gmatch("[^ ]+") do least[at] = math.max(least[at], math.min(utf8.len(word) or #word, 30)) end
        if not header and cell.alignment == "AlignRight" then least[at] = math.max(least[at], length) end
        most[at] = math.max(most[at], least[at], header and math.min(length, 18) or math.min(length, 90))
      end
    end
  end
  measure(tbl.head.rows, true)
  for _, body in ipairs(tbl.bodies) do measure(body.body, false) end
  return least, most
end

local function sum(values, padding)
  local total = 0
  for _, value in ipairs(values) do total = total + value + padding end
  return total
end

-- Word and LibreOffice size columns differently, and both badly, so widths are set from the text.
local function Table(tbl)
  local LINE, PADDING = 100, 3 -- characters across a page, and between two columns
  local least, most = needs(tbl)
  local low, high = sum(least, PADDING), sum(most, PADDING)
  -- Each column has what it needs, and the same share of what more it could use.
  local share = high > low and math.max(0, math.min(1, (LINE - low) / (high - low))) or 0
  local total = low + share * (high - low)
  for at, spec in ipairs(tbl.colspecs) do
    tbl.colspecs[at] = { spec[1], (least[at] + share * (most[at] - least[at]) + PADDING) / total }
  end
  tbl.identifier = ""
  if typst then
    local rows = tbl.bodies[1] and #tbl.bodies[1].body or 0
    return wrapped(string.format("fitted(%.2f, %d)", math.min(1, LINE / low), rows), { tbl })
  end
  -- A short table stays on one page: each row but the last keeps with the next.
  local function restyle(rows, style, last)
    for at, row in ipairs(rows) do
      for _, cell in ipairs(row.cells) do
        local paragraphs = cell.contents:walk({ Plain = function(plain) return pandoc.Para(plain.content) end })
        if #paragraphs == 0 then paragraphs = { pandoc.Para({ pandoc.Str("\u{a0}") }) } end
        cell.contents = { styled((at == #rows or #rows > 14) and last or style, paragraphs) }
      end
    end
  end
  restyle(tbl.head.rows, "Table Heading", "Table Heading")
  for _, body in ipairs(tbl.bodies) do restyle(body.body, "Table Text Kept", "Table Text") end
  return { tbl, styled("After Table", { pandoc.Para({ pandoc.Str("\u{a0}") }) }) }
end

local function Math(math)
  if not typst then
    -- LibreOffice sets upright names in italics and drops spaces, unless they come as text.
    math.text = math.text:gsub("\\mathrm{(%a%a+)}", "\\text{%1}"):gsub("\\operatorname{(%a+)}", "\\text{%1\u{2009}}")
      :gsub("\\qquad", "\\text{\u{2003}\u{2003}}"):gsub("\\quad", "\\text{\u{2003}}")
    return math
  end
  -- Pandoc still writes the names that Typst once had for a few symbols.
  if not (math.text:find("cap") or math.text:find("\\%a*o[tdpm]")) then return end
  local text = pandoc.write(pandoc.Pandoc({ pandoc.Plain({ math }) }), "typst", { wrap_text = "none" })
  for _, symbol in ipairs({ "times", "dot", "plus", "minus" }) do text = text:gsub(symbol .. "%.circle", symbol .. ".o") end
  return raw((text:gsub("%f[%a]sect%f[%A]", "inter"):gsub("\n$", "")))
end

local function Header(header) anchors[header.identifier] = header.level end

local function HorizontalRule()
  if typst then return pandoc.RawBlock("typst", "#line(length: 100%, stroke: 0.5pt + gray)") end
end

-- Three passes, since the links need the headings' anchors, and the tables must measure text that is still plain.
return {
  { Header = Header },
  { Link = Link, Span = Span, Table = Table, Div = Div, HorizontalRule = HorizontalRule },
  { Inlines = Inlines, Math = Math },
}
