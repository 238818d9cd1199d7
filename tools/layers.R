# Checks the shape that CONTRIBUTING.md describes: calls point down the layers, no R files call each
# other in a circle, private fields stay in their record's file, and only src/ffi sees R.

r_layers <- c("base", "read", "fit", "analyse", "show")
# Of two with one rank, neither may call the other.
c_ranks <- c(
  base = 1, data = 2, gauss = 3, grid = 4, sums = 5, select = 6, compare = 7, density = 7, ffi = 8
)

# The fields that say how a record is stored, by the files that may name them after `$`.
private_fields <- list(
  held = "read-sample", source = "read-sample", lattice = c("read-sample", "read-passes"),
  model = "fit-saved", log_widths = "fit-density", pilot_heights = "fit-density",
  handle = "fit-density", spread = "fit-density"
)

is_definition <- function(e) is.call(e) && identical(e[[1]], quote(`<-`)) && is.name(e[[2]])

# The names that an expression takes from outside itself.
globals_of <- function(e) codetools::findGlobals(as.function(list(e), baseenv()))

fields_of <- function(e) {
  own <- if (is.call(e) && identical(e[[1]], quote(`$`))) as.character(e[[3]])
  inner <- if (is.call(e) || is.pairlist(e)) Filter(function(part) !missing(part), as.list(e))
  c(own, unlist(lapply(inner, fields_of)))
}

files <- list.files("R", "[.]R$")
names(files) <- sub("[.]R$", "", files)
code <- lapply(files, function(file) as.list(parse(file.path("R", file), keep.source = FALSE)))
defined <- lapply(code, function(own) vapply(Filter(is_definition, own), \(e) paste(e[[2]]), ""))
home <- setNames(rep(names(defined), lengths(defined)), unlist(defined))
used <- lapply(code, function(own) {
  values <- lapply(own, function(e) if (is_definition(e)) e[[3]] else e)
  intersect(unlist(lapply(values, globals_of)), names(home))
})
rank <- setNames(match(sub("-.*", "", names(files)), r_layers), names(files))

reaches <- t(vapply(used, function(own) names(files) %in% home[own], logical(length(files))))
diag(reaches) <- FALSE
for (via in seq_along(files)) reaches <- reaches | outer(reaches[, via], reaches[via, ], `&`)

faults <- c(
  sprintf("R/%s belongs to no layer.", files[is.na(rank)]),
  sprintf("%s is defined twice.", names(home)[duplicated(names(home))]),
  unlist(lapply(names(files), function(file) {
    above <- used[[file]][which(rank[home[used[[file]]]] > rank[file])]
    private <- intersect(unlist(lapply(code[[file]], fields_of)), names(private_fields))
    private <- Filter(function(field) !file %in% private_fields[[field]], private)
    c(
      sprintf("R/%s.R calls up to %s, in R/%s.R.", file, above, home[above]),
      sprintf("R/%s.R looks at the private field $%s.", file, private)
    )
  })),
  if (any(diag(reaches))) paste("These call in a circle:", toString(files[diag(reaches)]))
)

# src/simd compiles every layer's vector kernels, and is not a layer itself.
for (file in list.files(file.path("src", names(c_ranks)), "[.][ch]$", full.names = TRUE)) {
  lines <- grep("^#include", readLines(file), value = TRUE)
  includes <- sub('#include [<"](.*)[>"].*', "\\1", lines)
  layer <- basename(dirname(file))
  from <- dirname(includes)
  above <- includes[which(from != layer & c_ranks[from] >= c_ranks[layer])]
  of_r <- if (layer != "ffi") grep("^R(_ext/|internals|math|[.]h)", includes, value = TRUE)
  faults <- c(faults, sprintf("%s may not include %s.", file, c(above, of_r)))
}

writeLines(if (length(faults) > 0) faults else "The layers hold.")
quit(status = as.integer(length(faults) > 0))
