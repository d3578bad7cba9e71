$-- The built-in engine's frame for a PDF. Quarto has its own, and takes only the partial.
$typst-show.typ()$

$for(header-includes)$
$header-includes$
$endfor$

$body$
