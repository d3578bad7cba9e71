#import "_style/report.typ": *
#import "_style/tables.typ": fitted-table

#show: report.with(
$if(title)$
  title: [$title$],
$endif$
$if(subtitle)$
  subtitle: [$subtitle$],
$endif$
$if(byline)$
  byline: [$byline$],
$endif$
$if(abstract)$
  abstract: [$abstract$],
$endif$
$if(papersize)$
  paper: "$papersize$",
$endif$
  contents: $if(hide-toc)$false$elseif(toc)$true$else$false$endif$,
  opening-page: $if(opening-page)$true$else$false$endif$,
  numbered: $if(section-numbering)$true$else$false$endif$,
  renderer: [$renderer$],
)
