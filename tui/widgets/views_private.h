/* What the console itself needs of the ready-made views. */
#pragma once

#include "tui/widgets/views.h"

struct rows_state;

/* For a view that is no constant, or is shown twice. The view is borrowed. */
struct rows_state *rows_state_new(const struct rows_view *view) NEVER_NULL;
void rows_state_free(void *state);
/* Points it at the rows, and returns its table, to be drawn with the state as the context. */
struct table *rows_state_show(struct rows_state *state, struct device *device, cJSON *const *rows);
/* The view behind a table, or NULL if it is not one of these. */
const struct rows_view *rows_view_of(const struct table *table);
void rows_free_all(void);
void points_free_all(void);

/* For list_sort(): points in the order of their kind's table, then by name. */
int points_compare(const void *a, const void *b);
