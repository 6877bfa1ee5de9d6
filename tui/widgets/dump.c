#include "tui/widgets/dump.h"

#include <stdlib.h>
#include <string.h>

enum {
	MOST_BYTES = 64 << 10, /* shown of one frame */
	MOST_LINES = 4000,
	NAME_WIDTH = 22,
	GUTTER = 3,
};

void dump_fields(const cJSON *fields, struct list *lines)
{
	const cJSON *field;
	int width = 0;

	cJSON_ArrayForEach (field, fields)
		width = MAX(width, MIN(canvas_measure(field->string), NAME_WIDTH));
	cJSON_ArrayForEach (field, fields) {
		struct buffer line = { 0 };

		buffer_printf(&line, "%s%*s  ", field->string,
			      MAX(width - canvas_measure(field->string), 0), "");
		json_format(&line, field);
		list_add(lines, buffer_take(&line));
	}
}

static void add_hex(const uint8_t *data, size_t length, int width, struct list *lines)
{
	size_t across = width >= 6 + 16 * 4 + 1 ? 16 : width >= 6 + 8 * 4 + 1 ? 8 : 4;

	for (size_t at = 0; at < length; at += across) {
		size_t count = MIN(across, length - at);
		struct buffer line = { 0 };

		buffer_printf(&line, "%04zX  ", at);
		for (size_t i = 0; i < count; i++)
			buffer_printf(&line, "%02X ", data[at + i]);
		buffer_printf(&line, "%*s", (int)(across - count) * 3 + 1, "");
		for (size_t i = at; i < at + count; i++)
			buffer_add_byte(&line, data[i] >= ' ' && data[i] < 0x7F ? data[i] : '.');
		list_add(lines, buffer_take(&line));
	}
}

static void add_newline(struct buffer *out, int depth)
{
	buffer_printf(out, "\n%*s", depth * 2, "");
}

/* Only white space changes: printing a parsed copy would alter numbers and escapes. */
static void indent_json(struct buffer *out, const char *text, size_t length)
{
	bool quoted = false;
	int depth = 0;

	for (size_t i = 0; i < length; i++) {
		char byte = text[i];

		if (!quoted && strchr(" \t\r\n", byte))
			continue;
		if (!quoted && (byte == '}' || byte == ']'))
			add_newline(out, --depth);
		buffer_add_byte(out, byte);
		if (quoted && byte == '\\')
			buffer_add_byte(out, text[++i]);
		else if (byte == '"')
			quoted = !quoted;
		else if (!quoted && byte == ':')
			buffer_add_byte(out, ' ');
		else if (!quoted && (byte == '{' || byte == '[' || byte == ','))
			add_newline(out, depth += byte != ',');
	}
}

static bool is_text(const uint8_t *data, size_t length)
{
	for (size_t i = 0; i < length; i++)
		if (data[i] < ' ' && data[i] != '\n' && data[i] != '\r' && data[i] != '\t')
			return false;
	return utf8_valid(data, length);
}

static void add_bytes(const struct frame *frame, int width, struct list *lines)
{
	size_t length = MIN(frame->length, (size_t)MOST_BYTES);
	cJSON *json = json_parse(frame->data, frame->length, NULL);
	struct buffer text = { 0 };

	if (!length)
		buffer_add_text(&text, _("(empty)"));
	else if (json)
		indent_json(&text, (const char *)frame->data, length);
	else if (is_text(frame->data, frame->length))
		buffer_add(&text, frame->data, length);
	else
		add_hex(frame->data, length, width, lines);
	if (text.length)
		canvas_break(text.data, width, lines);
	if (length < frame->length || frame->oversize)
		list_add(lines, xformat(_("The first %zu bytes are shown."), length));
	buffer_free(&text);
	cJSON_Delete(json);
}

static void add_head(struct dump *dump, const struct frame *frame, const char *meaning)
{
	struct buffer text = { 0 };

	buffer_printf(&text, "%s.%03d " GLYPH_DOT " ", clock_local(frame->wall).text,
		      (int)(frame->wall % SECOND));
	buffer_printf(&text, frame->outgoing ? _("%zu bytes sent on %s") : _("%zu bytes from %s"),
		      frame->oversize ? frame->oversize : frame->length, link_label(frame->link));
	if (frame->retained)
		buffer_printf(&text, " " GLYPH_DOT " %s", _("retained"));
	if (frame->delay >= 0) {
		buffer_add_text(&text, " " GLYPH_DOT " ");
		buffer_printf(&text, _("answered in %d ms"), (int)frame->delay);
	}
	if (frame->topic)
		buffer_printf(&text, "\n%s", frame->topic);
	buffer_printf(&text, "\n%.400s", meaning);
	canvas_break(text.data, dump->width, &dump->head);
	buffer_free(&text);
}

static void add_advice(struct dump *dump, const struct traffic_note *note)
{
	for (; note; note = note->next) {
		char *text = xformat("! %s: %s\n" GLYPH_ARROW " %s", note->def->name, note->text,
				     _(note->def->advice));

		canvas_break(text, dump->width, &dump->advice);
		free(text);
	}
}

static int left_width(const struct dump *dump)
{
	return dump->fields.count ? (dump->width - GUTTER) / 2 - 2 : 0;
}

static void add_frame(struct dump *dump, const struct traffic_entry *entry)
{
	struct meaning meaning = { .fields = cJSON_CreateObject() };
	struct list fields = { 0 };

	frame_describe(&entry->frame, &meaning);
	add_head(dump, &entry->frame, buffer_text(&meaning.text));
	add_advice(dump, entry->notes);
	dump_fields(meaning.fields, &fields);
	LIST_EACH (&fields, const char, field)
		if (dump->fields.count < MOST_LINES)
			canvas_break(field, MAX((dump->width - GUTTER) / 2 - 2, 1), &dump->fields);
	add_bytes(&entry->frame,
		  dump->fields.count ? MAX(dump->width - left_width(dump) - GUTTER, 1)
				     : dump->width,
		  &dump->bytes);
	list_free(&fields, free);
	buffer_free(&meaning.text);
	cJSON_Delete(meaning.fields);
}

void dump_prepare(struct dump *dump, const struct traffic_entry *entry, int width)
{
	width = MAX(width, 1);
	if (dump->id == entry->id && dump->width == width)
		return;
	dump_free(dump);
	dump->id = entry->id;
	dump->width = width;
	if (!entry->is_change) {
		add_frame(dump, entry);
		return;
	}

	char *text = xformat("%s " GLYPH_DOT " %s: %s\n%s", clock_local(entry->frame.wall).text,
			     link_label(entry->frame.link), _(link_state_name(entry->state)),
			     (const char *)entry->frame.data);

	canvas_break(text, width, &dump->head);
	free(text);
}

int dump_height(const struct dump *dump)
{
	return (int)(dump->head.count + dump->advice.count + 1 +
		     MAX(dump->fields.count, dump->bytes.count));
}

static int draw_lines(struct canvas canvas, int x, int y, enum role role, const struct list *lines)
{
	LIST_EACH (lines, const char, line) {
		if (canvas_visible(canvas_row(canvas, y)))
			canvas_text(canvas, x, y, role, line);
		y++;
	}
	return y;
}

void dump_draw(const struct dump *dump, struct canvas canvas)
{
	int y = draw_lines(canvas, 0, 0, ROLE_NORMAL, &dump->head);
	int x = dump->fields.count ? left_width(dump) + GUTTER : 0;

	y = draw_lines(canvas, 0, y, ROLE_WARNING, &dump->advice);
	if (!dump->bytes.count)
		return;
	if (x)
		canvas_heading(canvas_part(canvas, 0, y, x - GUTTER, 1), 0, _("Fields"));
	canvas_heading(canvas_part(canvas, x, y, canvas.width - x, 1), 0, _("Bytes"));
	draw_lines(canvas, 0, y + 1, ROLE_NORMAL, &dump->fields);
	draw_lines(canvas, x, y + 1, ROLE_NORMAL, &dump->bytes);
}

void dump_free(struct dump *dump)
{
	list_free(&dump->head, free);
	list_free(&dump->advice, free);
	list_free(&dump->fields, free);
	list_free(&dump->bytes, free);
	*dump = (struct dump){ 0 };
}
