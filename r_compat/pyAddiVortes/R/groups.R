# lme4's terms for groups, such as (1 | g) and (x | g).

# Returns the `postfix` of a formula's right side with each (x | g) as (x + g), and the `groups`: by
# the label of each g, its variables x. `is_or` tells whether a | joins two logical values.
without_bars <- function(side, is_or = function(bar) FALSE) {
  if (is_call_to(side, c("|", "||")) && !is_or(side)) stop_unreadable_bar(side)
  groups <- list()
  parts <- lapply(postfix_of(side), function(term) {
    if (is_call_to(term, c("cluster", "frailty")) && length(term) == 2) {
      term <- call("|", 1, term[[2]])
    } else if (!is_call_to(term, c("|", "||")) || is_or(term)) {
      return(list(term))
    }
    slopes <- Filter(is.language, postfix_of(term[[2]]))
    if (any(vapply(slopes, is_call_to, NA, c("|", "||")))) stop_unreadable_bar(term)
    own <- groups_of(term[[3]], term)
    for (label in labels_of(own)) groups[[label]] <<- unique(c(list(), groups[[label]], slopes))
    postfix_of(sum_of(c(list(call("(", term[[2]])), own)))
  })
  list(postfix = do.call(c, parts, quote = TRUE), groups = groups)
}

# a:b stands for their combinations, and a/b for a and a:b.
groups_of <- function(grouping, bar) {
  if (is_call_to(grouping, "(")) {
    return(groups_of(grouping[[2]], bar))
  }
  if (is_call_to(grouping, c("/", ":"))) {
    outer <- groups_of(grouping[[2]], bar)
    nested <- lapply(groups_of(grouping[[3]], bar), function(inner) {
      call("paste", outer[[length(outer)]], inner)
    })
    return(c(if (is_call_to(grouping, "/")) outer, nested))
  }
  is_operation <- is_call_to(grouping, c(names(OPERATORS), "|", "&", "%in%"))
  if (!is.language(grouping) || is_operation || identical(grouping, quote(.))) {
    stop_unreadable_bar(bar)
  }
  list(grouping)
}

stop_unreadable_bar <- function(bar) {
  stop_with(
    "The | in `", deparse1(bar), "` cannot be read. Write a group in brackets, as in (1 | g), ",
    "(x | g) or (1 | school/class), and a logical or inside I(), as in I(a | b)."
  )
}

# Leaves out what the formula took away again.
groups_among <- function(groups, variables) {
  labels <- labels_of(variables)
  groups <- Map(function(slopes, group) {
    is_slope <- labels %in% labels_of(slopes) | "." %in% labels_of(slopes)
    variables[is_slope & labels != group & is.na(kind_of_known(labels))]
  }, groups, names(groups))
  if (any(names(groups) %in% labels)) groups[names(groups) %in% labels]
}

# The sum of some terms, in which those that are `groups` have their bars again.
with_bars <- function(terms, groups, labels = labels_of(terms)) {
  for (place in which(labels %in% names(groups))) {
    slopes <- groups[[labels[place]]]
    terms[[place]] <- bquote((.(if (length(slopes)) sum_of(slopes) else 1) | .(terms[[place]])))
  }
  sum_of(terms)
}

written_formula <- function(terms) {
  formula <- stats::formula(terms)
  if (length(groups <- attr(terms, "groups"))) {
    formula[[3]] <- with_bars(as.list(attr(terms, "variables"))[-(1:2)], groups)
  }
  formula
}

# Each group's slopes as names among the `columns`, over which a matrix has been spread.
group_columns <- function(groups, columns) {
  lapply(groups, function(slopes) {
    spread <- sub("[0-9]+$", "", columns) %in% labels_of(Filter(is.call, slopes))
    as.list(columns[spread | columns %in% labels_of(slopes)])
  })
}

sum_of <- function(terms) Reduce(function(left, right) call("+", left, right), terms)
