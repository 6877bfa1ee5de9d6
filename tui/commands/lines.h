/* Every result is a JSON object with `type` and `time`. This makes them, and renders them as text.
 */
#pragma once

#include "backend/core/site.h"

/* In the valueint of a row whose `time` only says when it was printed. */
enum {
	ROW_TIME_IS_NOW = 1
};

/* The caller frees each. device may be NULL. */
cJSON *line_new(struct site *site, const char *type, const struct device *device);
cJSON *line_point(const struct point *point);
cJSON *line_outcome(const struct request *request);
/* Takes the row. Its keys win over `time` and `device`, as for a row of the journal. */
cJSON *line_row(struct site *site, const struct device *device, cJSON *row);
/* NULL for a notice that has no line, such as a finding that was already raised. */
cJSON *line_notice(struct site *site, const struct notice *notice);

bool line_is(const cJSON *line, const char *type);
/* Appends compact JSON that is valid UTF-8 and holds no raw control character. */
void line_to_json(struct buffer *out, const cJSON *line);
/* Whether two rows belong under one header. */
bool rows_alike(const cJSON *a, const cJSON *b);

/* Appends one line for people, escaped, with no time and no newline. */
void line_format(struct buffer *out, const cJSON *line);
/* Appends an array of flat objects as aligned, escaped columns under a header. Leaves out `type`.
 */
void rows_format(struct buffer *out, const cJSON *rows);
