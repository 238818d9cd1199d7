# What all plots share.

# From Okabe and Ito's palette, which readers with any colour vision can tell apart.
inks <- c(line = "#0072B2", fill = "#CCE3F0", mark = "#D55E00")

# Calls a drawing function with defaults that the user's arguments override.
paint <- function(painter, defaults, ...) do.call(painter, utils::modifyList(defaults, list(...)))

region_colours <- function(count) {
  rev(grDevices::hcl.colors(count + 2, "YlGnBu"))[1 + seq_len(count)]
}
