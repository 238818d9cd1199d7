# The geom of geom_kde() and of autoplot(), which draws regions or curves.

#' @param regions,levelled Flags: does it draw regions; or curves on levels?
#' @param banded,nested Flags: has a curve confidence limits; and intervals to shade?
#' @param filled,outlined Flags: are shapes filled; and did the user give their outlines a colour?
#' @param faint,shaded Flags: is the opacity ours to choose; and is it mapped to the `region`?
#' @param tinted Flag: does the fill follow the colour?
#' @param fill The default fill.
#' @noRd
geom_of_kde <- function(regions = FALSE, levelled = FALSE, banded = FALSE, nested = FALSE,
                        filled = FALSE, outlined = FALSE, faint = FALSE, shaded = FALSE,
                        tinted = FALSE, fill = NA) {
  style <- as.list(environment())
  defaults <- list(colour = NA, fill = fill, linewidth = 0.5, linetype = 1, alpha = NA)
  parent <- function(self) ggplot2::ggproto_parent(ggplot2::GeomDensity, self)
  ggplot2::ggproto("GeomKde", ggplot2::GeomDensity,
    style = style, peaks = 0, # each panel's greatest `height`, for on_levels()
    optional_aes = c("subgroup", "xmin", "xmax", "ymin", "ymax", "mass", "label", "height"),
    default_aes = do.call(ggplot2::aes, defaults),
    setup_params = function(data, params) {
      with_field(params, "flipped_aes", isTRUE(data[["flipped_aes"]][1]))
    },
    setup_data = function(self, data, params) {
      if (levelled) self$peaks <- panel_peaks(data$height, data$PANEL)
      if (regions || banded || levelled) data else parent(self)$setup_data(data, params)
    },
    use_defaults = function(self, ...) with_inks(parent(self)$use_defaults(...), style),
    draw_panel = function(data, panel_params, coord, lineend = "butt", linejoin = "round",
                          linemitre = 10, flipped_aes = FALSE, outline.type = NULL) {
      line <- list(lineend = lineend, linejoin = linejoin, linemitre = linemitre)
      draw <- function(geom, rows, ...) geom$draw_panel(rows, panel_params, coord, ...)
      if (regions) {
        if (!filled) data$group <- ranks_of_labels(paste(data$group, data$subgroup))
        geom <- if (filled) ggplot2::GeomPolygon else ggplot2::GeomPath
        return(do.call(draw, c(list(geom, data), line)))
      }
      # Curves are laid out along x, and turned as they are drawn.
      turned <- function(geom, rows, ...) draw(geom, ggplot2::flip_data(rows, flipped_aes), ...)
      ribbon <- function(rows, outline = "upper") {
        more <- list(flipped_aes = flipped_aes, outline.type = outline)
        do.call(turned, c(list(ggplot2::GeomRibbon, rows), more, line))
      }
      data <- ggplot2::flip_data(data, flipped_aes)
      # The curves whose baselines lie further back come first.
      depth <- if (levelled) data$y * ifelse(data$side == "bottom", 1, -1) else 0
      grobs <- lapply(split(data, depth), curve_grobs, style, outline.type, ribbon, turned)
      upright <- flipped_aes == inherits(coord, "CoordFlip")
      do.call(grid::grobTree, c(unlist(unname(grobs), FALSE), stem_grobs(data, upright, turned)))
    }
  )
}

panel_peaks <- function(height, panels) {
  if (!is.numeric(height) || !all(is.finite(height) & height >= 0)) {
    abort("bad_argument", "`height` must be 0 or more.", "Map it as in after_stat(count).")
  }
  c(tapply(height, panels, max, default = 0))
}

#' The curves that stand on one baseline
#' @param ribbon,draw Functions that draw some rows: as a ribbon, or with any geom.
#' @return A list of grobs.
#' @noRd
curve_grobs <- function(data, style, outline, ribbon, draw) {
  signs <- switch(data[["side"]][1] %||% "top", top = 1, both = c(1, -1), bottom = -1)
  usual <- if (isTRUE(data[["violin"]][1])) "full" else if (signs[1] > 0) "upper" else "lower"
  curves <- lapply(split(data, data$group), function(rows) {
    bands <- if (style$banded) list(rows)
    if (style$banded && style$levelled) {
      bands <- lapply(signs, function(sign) {
        restyled(rows, ymin = rows$y + sign * rows$lwr, ymax = rows$y + sign * rows$upr)
      })
    } else if (style$banded) {
      rows <- restyled(rows, ymin = 0, ymax = rows$y, fill = if (style$nested) rows$fill else NA)
    }
    varies <- max(lengths(lapply(rows[c("fill", "alpha")], unique))) > 1
    c(
      if (varies) list(draw(ggplot2::GeomPolygon, strips_of(rows))),
      lapply(bands, function(band) ribbon(as_band(band, style))),
      list(ribbon(if (varies) restyled(rows, fill = NA, alpha = NA) else rows, outline %||% usual))
    )
  })
  # On white, a faint fill hides the level behind it, and still shows the other curves of its own.
  solid <- if (style$levelled && style$faint) data[!is.na(data$fill), ]
  backing <- if (NROW(solid) > 0) ribbon(restyled(solid, fill = "white", colour = NA, alpha = NA))
  c(list(backing), unlist(unname(curves), FALSE))
}

# A band takes the fill, or failing that the curve's colour.
as_band <- function(rows, style) {
  unfilled <- is.atomic(rows$fill) && (anyNA(rows$fill) || length(unique(rows$fill)) > 1)
  if (unfilled) rows$fill <- rows$colour
  faint <- style$nested || style$levelled || (unfilled && anyNA(rows$alpha))
  if (faint) rows$alpha <- limits_opacity
  with_field(rows, "colour", NA)
}

# A polygon for each run of nodes that have one fill. If opaque, its border closes the seams.
strips_of <- function(rows) {
  drawn <- !is.na(rows$x + rows$ymin + rows$ymax)
  run <- cumsum(c(TRUE, diff(ranks_of_labels(paste(rows$fill, rows$alpha, drawn))) != 0))
  nodes <- lapply(split(which(drawn), run[drawn]), function(own) {
    c(own, if (isTRUE(drawn[max(own) + 1])) max(own) + 1)
  })
  strips <- rows[unlist(lapply(nodes, function(own) c(own, rev(own)))), ]
  strips$y <- unlist(lapply(nodes, function(own) c(rows$ymax[own], rev(rows$ymin[own]))))
  strips$group <- rep(seq_along(nodes), 2 * lengths(nodes))
  strips$colour <- ifelse(strips$alpha %in% c(NA, 1), strips$fill, NA)
  strips[c("linewidth", "linetype")] <- list(layer_tuning$seam_width, 1)
  strips
}

#' The nodes that have a `mass` get a stem, with its share
#' @param upright Flag: do the stems stand upright on the page?
#' @noRd
stem_grobs <- function(data, upright, draw) {
  stems <- data[which(data[["mass"]] > 0), ]
  if (nrow(stems) == 0) {
    return(NULL)
  }
  stems <- stems[order(-stems$mass), ]
  side <- stems[["side"]][1] %||% "top"
  levelled <- !is.null(stems[["stem"]])
  base <- levelled * stems$y
  rise <- (stems[["stem"]] %||% stem_heights(stems$mass, max(data$y))) * (-1)^(side == "bottom")
  # Those of several groups at one value stand side by side, with their labels a line apart.
  before <- stats::ave(stems$x, stems$x, base, FUN = seq_along) - 1
  stems$x <- stems$x + before * picture_tuning$stem_spacing * diff(range(data$x))
  right <- stems$x < min(data$x) + 0.8 * diff(range(data$x))
  stems <- restyled(
    stems, y = base + rise, yend = base - (side == "both") * rise, xend = stems$x, alpha = NA,
    linewidth = 2 * stems$linewidth, shape = 19, size = 2, stroke = 0.5
  )
  texts <- restyled(stems, size = 3, label = stems[["label"]] %||% share_label(stems$mass))
  # On levels a label keeps to its own row; or by a flat stem, to the side away from the curve.
  texts <- if (upright) {
    under <- xor(side == "bottom", abs(rise) > max(abs(rise)) / 2)
    lines <- if (levelled) 0.5 + (2 * under - 1) * (0.7 + 1.2 * before) else 0.5 + 1.2 * before
    restyled(texts, hjust = ifelse(right, -0.3, 1.3), vjust = lines)
  } else if (levelled) {
    ends <- c(top = -0.1, both = 0.5, bottom = 1.1)
    restyled(texts, y = base, hjust = ends[[side]], vjust = ifelse(right, 1.4, -0.4))
  } else {
    restyled(texts, hjust = 1, vjust = ifelse(right, -0.8, 1.8))
  }
  list(
    draw(ggplot2::GeomSegment, stems), if (side != "both") draw(ggplot2::GeomPoint, stems),
    draw(ggplot2::GeomText, ggplot2::GeomText$use_defaults(texts))
  )
}

restyled <- function(rows, ...) `[<-`(rows, names(list(...)), value = list(...))

region_opacities <- function(regions) {
  range <- if (regions) layer_tuning$region_opacities else layer_tuning$interval_opacities
  ggplot2::scale_alpha_ordinal(range = range, na.translate = FALSE)
}

# An outline has its fill's colour, where that is one colour and no gradient.
with_inks <- function(data, style) {
  if (nrow(data) == 0) {
    return(data)
  }
  plain <- is.atomic(data$fill)
  if (style$tinted) data$fill <- ifelse(is.na(data$colour), data$fill, data$colour)
  if (style$nested && !is.null(data[["region"]])) data$alpha <- interval_opacities(data, style)
  if (plain && style$filled) {
    opaque <- grDevices::col2rgb(data$fill, alpha = TRUE)[4, ] == 255
    data$alpha[style$faint & opaque & is.na(data$alpha)] <- usual_opacity
  }
  if (!style$outlined) {
    curve <- if (is.null(data[["PANEL"]])) seq_len(nrow(data)) else curve_numbers(data)
    own <- plain && constant_within(data$fill, curve)
    data$colour <- if (own) ifelse(is.na(data$fill), inks[["line"]], data$fill) else inks[["line"]]
  }
  data
}

# Where `alpha` is not theirs to set, intervals take shares of it.
interval_opacities <- function(data, style) {
  ends <- layer_tuning$interval_opacities
  steps <- seq(ends[1], ends[2], length.out = nlevels(data$region))
  own <- if (style$shaded) data$alpha else steps[data$region]
  own[is.na(data$region)] <- layer_tuning$tail_opacity
  if (style$shaded) own else own * ifelse(is.na(data$alpha), 1, data$alpha / max(steps))
}
