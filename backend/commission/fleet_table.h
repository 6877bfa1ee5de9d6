/* A fleet as a table: a row for each device, and a column for each chosen point. */
#pragma once

#include "backend/core/site.h"

struct fleet_column {
	char *name;
	/* From fleet_table_compare(). */
	char *usual;  /* the value of a setting that most devices have, or NULL */
	bool divided; /* they differ, and no value is the commonest */
};

/* A zeroed one has no columns. */
struct fleet_table {
	struct list columns;
};

/* A name that has a column already is passed over. */
void fleet_table_add(struct fleet_table *table, const char *name);
/* Adds a point by its name, or the known ones that fit a pattern. False if that fits none. */
bool fleet_table_pick(struct fleet_table *table, const char *word, const struct list *devices,
		      struct error *err);
struct fleet_column *fleet_table_find(const struct fleet_table *table, const char *name);
void fleet_table_free(struct fleet_table *table);

/* Adds the names (uncopied, and each once) of the points that the devices list or have sent. */
void fleet_point_names(const struct list *devices, struct list *names);
/* The point's own row in the device's table; NULL where only other_points would take the name. */
const struct point_def *fleet_listed_point(const struct device *device, const char *name);
/* Fails, with the nearest name, unless some device lists the point or has sent it. */
bool fleet_has_point(const struct list *devices, const char *name, struct error *err);
/* A query for the columns that the device may have, or NULL for none. */
struct request *fleet_table_query(const struct fleet_table *table, struct device *device);

/* Finds the usual value of each setting and version among these devices. */
void fleet_table_compare(struct fleet_table *table, const struct list *devices);
bool fleet_column_differs(const struct fleet_column *column, const struct point *point);

bool fleet_names_age(const char *word);
/*
 * In ms: that of the row's oldest value, or without any since the device was heard. A good value
 * that is sent only on change or on request is as old as the device's last word. FOREVER if the
 * device was never heard, or a value is retained.
 */
int64_t fleet_table_age(const struct fleet_table *table, struct device *device);
/* The number that a cell sorts by. False for one that sorts as text, and for an empty one. */
bool fleet_rank(const struct point *point, double *rank);

/* Appends a cell for a reader who has no colours. point may be NULL. */
typedef void fleet_cell_writer(struct buffer *out, const struct fleet_column *column,
			       const struct point *point);
/*
 * A flat row, for the caller to free. With no `write` it is for export: a good number stays one,
 * any other value carries its quality, and `differs` names the unusual settings.
 */
cJSON *fleet_table_record(const struct fleet_table *table, struct device *device, const char *state,
			  fleet_cell_writer *write);
