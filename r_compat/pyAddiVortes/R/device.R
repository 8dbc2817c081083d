# Draws, with R's own graphics, the panels that addivortes/_interfaces/r_bridge/panels.py describes.

TITLES <- c("main", "xlab", "ylab")
GRAPHICAL <- c(TITLES, "xlim", "ylim")
TICK_SIZE <- 0.85

axis_limits <- function(graphical) {
  given <- Filter(Negate(is.null), graphical[!names(graphical) %in% TITLES])
  Map(function(ends, name) {
    if (length(ends) != 2 || !all(is.finite(ends))) stop_with("`", name, "` must be two numbers.")
    as.double(ends)
  }, given, names(given))
}

draw_figure <- function(panels, titles) {
  in_grid(length(panels), for (panel in panels) draw_panel(utils::modifyList(panel, titles)))
}

# Several panels share a page, unless the user has divided it.
in_grid <- function(count, drawing) {
  if (count > 1 && all(graphics::par("mfrow") == 1)) {
    previous <- graphics::par(c("mfrow", "cex", "mar", "mgp"))
    on.exit(graphics::par(previous))
    size <- graphics::par("din")
    columns <- seq_len(count)
    # The grid whose panels are the largest, at a shape of 4 by 3.
    columns <- which.max(pmin(size[1] / columns / 4, size[2] / ceiling(count / columns) / 3))
    graphics::par(mfrow = c(ceiling(count / columns), columns))
    graphics::par(mar = c(3.5, 3.5, 2.5, 1), mgp = c(2.2, 0.7, 0))
  }
  force(drawing)
}

draw_panel <- function(panel) {
  grDevices::dev.hold()
  on.exit(grDevices::dev.flush())
  graphics::plot.new()
  usual <- graphics::par("plt")
  slanted <- is_crowded(panel$xticks)
  widen_margins(panel, slanted)
  graphics::plot.window(panel$xlim, panel$ylim, panel$log, xaxs = "i", yaxs = "i")
  for (mark in panel$marks) draw_mark(mark)
  draw_axes(panel, slanted)
  if (is.character(panel$note) && nzchar(panel$note)) {
    graphics::mtext(panel$note, 1, -1.2, adj = 0.98, cex = 0.7 * graphics::par("cex"))
  }
  if (!is.null(panel$legend)) draw_legend(panel$legend)
  restore_region(usual)
}

text_width <- function(text, cex) max(0, graphics::strwidth(text, "inches", cex = cex))

tick_width <- function(ticks) text_width(ticks$labels, TICK_SIZE)

is_crowded <- function(ticks) {
  !is.null(ticks) && (tick_width(ticks) + 0.1) * length(ticks$at) > graphics::par("pin")[1]
}

# Makes room for names along the axes, and for an axis on the right.
widen_margins <- function(panel, slanted) {
  line <- graphics::par("csi")
  needed <- c(
    left = if (is.null(panel$yticks)) 0 else tick_width(panel$yticks) + 1.5 * line,
    right = if (is.null(panel$right)) 0 else (graphics::par("mgp")[1] + 1.2) * line,
    bottom = if (slanted) 0.71 * tick_width(panel$xticks) + 2.5 * line else 0
  )
  shares <- pmin(needed / graphics::par("fin")[c(1, 1, 2)], 0.45)
  region <- graphics::par("plt")
  wider <- pmin(pmax(region, c(shares[1], 0, shares[3], 0)), c(1, 1 - shares[2], 1, 1))
  if (any(wider != region)) graphics::par(plt = unname(wider))
}

# Goes back to the user's margins, with limits that leave every point where it is, for abline().
restore_region <- function(usual) {
  region <- graphics::par("plt")
  if (any(region != usual)) {
    limits <- graphics::par("usr")
    rates <- rep((diff(limits) / diff(region))[c(1, 3)], each = 2)
    graphics::par(mar = graphics::par("mar"))
    graphics::par(usr = limits + rates * (usual - region))
  }
}

draw_mark <- function(mark) {
  colour <- paintable(mark$col)
  switch(mark$draw,
    lines = graphics::lines(mark$x, mark$y, col = colour, lty = mark$lty, lwd = mark$lwd),
    points = graphics::points(mark$x, mark$y,
      pch = mark$pch, cex = mark$cex, col = colour, bg = colour, lwd = 0.5
    ),
    polygon = graphics::polygon(mark$x, mark$y, col = colour, border = NA)
  )
}

# A device without transparency gets the colours that would show on white.
paintable <- function(colours) {
  if (!isFALSE(grDevices::dev.capabilities("semiTransparency")$semiTransparency)) {
    return(colours)
  }
  parts <- grDevices::col2rgb(colours, alpha = TRUE) / 255
  grDevices::rgb(1 - t(1 - parts[1:3, , drop = FALSE]) * parts[4, ])
}

draw_axes <- function(panel, slanted) {
  limits <- graphics::par("usr")
  line <- graphics::par("csi")
  label_line <- graphics::par("mgp")[1]
  x <- panel$xticks
  if (slanted) {
    graphics::axis(1, x$at, labels = FALSE)
    below <- graphics::grconvertY(graphics::grconvertY(0, "npc", "inches") - 0.8 * line, "inches")
    graphics::text(x$at, below, x$labels, srt = 45, adj = 1, xpd = TRUE, cex = TICK_SIZE)
    label_line <- graphics::par("plt")[3] * graphics::par("fin")[2] / line - 1.3
  } else {
    graphics::axis(1, x$at, if (is.null(x)) TRUE else x$labels, cex.axis = TICK_SIZE)
  }
  if (is.null(panel$yticks)) {
    graphics::axis(2, cex.axis = TICK_SIZE)
  } else {
    fitting <- graphics::par("pin")[2] / length(panel$yticks$at) / line
    graphics::axis(2, panel$yticks$at, panel$yticks$labels,
      las = 1, cex.axis = min(TICK_SIZE, fitting), gap.axis = -1
    )
  }
  if (!is.null(panel$right)) {
    values <- pretty(panel$right$lim)
    at <- limits[3] + diff(limits[3:4]) * (values - panel$right$lim[1]) / diff(panel$right$lim)
    graphics::axis(4, at, values, cex.axis = TICK_SIZE)
    graphics::mtext(panel$right$lab, 4, graphics::par("mgp")[1], cex = graphics::par("cex"))
  }
  graphics::box()
  if (isTRUE(nzchar(x$offset))) graphics::title(xlab = x$offset, adj = 1, cex.lab = TICK_SIZE)
  draw_titles(panel, label_line)
}

# Each shrinks if it would run out of the panel.
draw_titles <- function(panel, label_line) {
  room <- graphics::par("pin") + graphics::par("mai")[4:3]
  size <- function(text, side, most = 1) min(most, room[side] / text_width(text, 1))
  graphics::title(panel$main, font.main = 1, cex.main = size(panel$main, 1, 1.1))
  graphics::title(xlab = panel$xlab, line = label_line, cex.lab = size(panel$xlab, 1))
  graphics::title(ylab = panel$ylab, cex.lab = size(panel$ylab, 2))
}

draw_legend <- function(entries) {
  colours <- paintable(entries$col)
  legend <- function(cex, plot) {
    graphics::legend(entries$place,
      legend = paste0(entries$labels, "  "), ncol = entries$columns, col = colours, pt.bg = colours,
      lty = entries$lty, lwd = entries$lwd, pch = entries$pch, pt.cex = entries$cex * cex / 0.8,
      cex = cex, inset = 0.015, bg = paintable("#ffffffcc"), box.col = "grey80", plot = plot
    )
  }
  share <- legend(0.8, FALSE)$rect$w / abs(diff(graphics::par("usr")[1:2]))
  legend(0.8 * min(1, (if (entries$columns > 1) 0.95 else 0.6) / share), TRUE)
}
