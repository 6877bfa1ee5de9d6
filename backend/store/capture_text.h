/* The pieces of a capture's lines. Lines are many, so they are put together by hand. Any thread. */
#pragma once

#include "backend/core/frame.h"
#include "backend/core/value.h"

/* Each appends one JSON value. A number reads back exactly, and bytes that are no text are escaped.
 */
void line_text(struct buffer *out, const char *text);
void line_number(struct buffer *out, double number);
void line_json(struct buffer *out, const cJSON *item);

/* Each appends ,"KEY":VALUE to an open line; the first nothing for NULL. */
void line_add_text(struct buffer *out, const char *key, const char *text);
void line_add_number(struct buffer *out, const char *key, double number);
void line_add_flag(struct buffer *out, const char *key, bool on); /* nothing unless on */

void line_open(struct buffer *out, const char *type, int64_t at, int64_t wall);
void line_close(struct buffer *out);
/* An open line for a frame. It reads neither the frame's link nor its device. `id` may be NULL. */
void line_open_frame(struct buffer *out, const struct frame *frame, int64_t at, size_t link,
		     const char *id);
