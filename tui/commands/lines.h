/* Every result is a JSON object with `type` and `time`. This makes them, and renders them as text.
 */
#pragma once

#include "backend/core/site.h"

/* The caller frees each. device may be NULL. */
cJSON *line_new(struct site *site, const char *type, const struct device *device);
cJSON *line_point(const struct point *point);
cJSON *line_outcome(const struct request *request);
/* Takes the row. Its keys win over `time` and `device`, as for a row of the journal. */
cJSON *line_row(struct site *site, const struct device *device, cJSON *row);
/* NULL for a notice that has no line, such as a finding that was already raised. */
cJSON *line_notice(struct site *site, const struct notice *notice);

/* Appends one line for people, escaped, with no time and no newline. */
void line_format(struct buffer *out, const cJSON *line);
/* Appends an array of flat objects as aligned, escaped columns under a header. Leaves out `type`.
 */
void rows_format(struct buffer *out, const cJSON *rows);
