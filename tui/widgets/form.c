/* The form widget: its fields, keys and drawing. */
#include <stdlib.h>
#include <string.h>

#include "tui/widgets/form_private.h"

enum {
	BOX_WIDTH = 24
};

const char *field_text(const struct input_field *field)
{
	return buffer_text(&field->editor.text);
}

bool field_changed(const struct input_field *field)
{
	return field->touched && strcmp(field_text(field), field->initial) != 0;
}

static void field_free(void *item)
{
	struct input_field *field = item;

	free(field->name);
	free(field->label);
	free(field->unit);
	free(field->hint);
	free(field->initial);
	editor_free(&field->editor);
	free(field);
}

static void release(struct overlay *overlay)
{
	struct form *form = (struct form *)overlay;

	list_free(&form->fields, field_free);
	free(form->title);
	free(form);
}

static const cJSON *listing_rows(const struct form *form, const struct input_field *field)
{
	const struct listing *listing =
		field->listing ? device_listing(form->device, field->listing) : NULL;

	return listing ? listing->rows : NULL;
}

static void list_choices(const struct form *form, const struct input_field *field,
			 struct list *choices)
{
	const cJSON *rows = listing_rows(form, field);
	const cJSON *row;

	if (field->spec.type == SPEC_BOOL || field->spec.type == SPEC_WORD)
		spec_complete(&field->spec, choices);
	cJSON_ArrayForEach (row, rows) {
		struct buffer text = { 0 };

		json_format(&text, row->child);
		list_add(choices, buffer_take(&text));
	}
}

/* Appends what the present choice means: its label, or the next column of its listing's row. */
static void explain_choice(struct buffer *out, const struct form *form,
			   const struct input_field *field)
{
	const struct word *word =
		field->spec.words ? word_by_text(field->spec.words, field_text(field)) : NULL;
	const cJSON *rows = listing_rows(form, field);
	const cJSON *row;
	struct buffer first = { 0 };

	if (word && word->label && strcmp(_(word->label), word->word) != 0)
		buffer_add_text(out, _(word->label));
	cJSON_ArrayForEach (row, rows) {
		buffer_clear(&first);
		json_format(&first, row->child);
		if (!out->length && row->child && !strcmp(buffer_text(&first), field_text(field)))
			json_format(out, row->child->next);
	}
	buffer_free(&first);
}

static bool cycle(const struct form *form, struct input_field *field, int step)
{
	struct list choices = { 0 };
	size_t next = 0;

	list_choices(form, field, &choices);
	size_t count = choices.count;

	LIST_EACH (&choices, char, choice)
		if (!strcmp(choice, field_text(field)))
			next = (choice_at + count + step) % count;
	if (count) {
		editor_set(&field->editor, choices.items[next]);
		field->touched = true;
	}
	list_free(&choices, free);
	return count;
}

/* Only a good value is filled in, so that an old one is never taken for the device's present one.
 */
static void follow_point(const struct form *form, struct input_field *field)
{
	const struct point *point = point_good(form->device, field->name);
	struct buffer text = { 0 };

	if (point && point->value.type != VALUE_NONE && field->spec.type != SPEC_SECRET)
		value_format(&text, &point->value);
	if (strcmp(buffer_text(&text), field->initial) != 0) {
		xreplace(&field->initial, buffer_text(&text));
		editor_set(&field->editor, field->initial);
	}
	buffer_free(&text);
}

static void draw_note(const struct form *form, const struct input_field *field, struct canvas line)
{
	struct buffer note = { 0 };

	explain_choice(&note, form, field);
	if (!note.length)
		buffer_add_text(&note, field->unit);
	if (field_changed(field) && *field->initial) {
		buffer_add_text(&note, note.length ? "  " : "");
		buffer_printf(&note, _("was %s"), field->initial);
	} else if (field->is_point && !field->touched && !point_good(form->device, field->name)) {
		buffer_join(&note, "  ", _("not read"));
	}
	canvas_text(line, 1, 0, field_changed(field) ? ROLE_PENDING : ROLE_DIM, buffer_text(&note));
	buffer_free(&note);
}

static void draw_field(const struct form *form, size_t index, struct canvas line, int label_width)
{
	const struct input_field *field = form->fields.items[index];
	bool current = index == form->current;
	const char *text = field->spec.type == SPEC_SECRET ? "" : field_text(field);

	canvas_text(canvas_take_left(&line, label_width), 0, 0, current ? ROLE_TITLE : ROLE_DIM,
		    field->label);
	canvas_text(canvas_take_left(&line, 2), 1, 0, current ? ROLE_KEY : ROLE_BORDER, "[");
	int wanted = canvas_measure(text) + 2;
	struct canvas box = canvas_take_left(&line, MIN(MAX(wanted, BOX_WIDTH), line.width - 8));

	canvas_text(canvas_take_left(&line, 1), 0, 0, current ? ROLE_KEY : ROLE_BORDER, "]");
	if (current)
		editor_draw(box, form->replacing ? ROLE_SELECTED : ROLE_TITLE, text,
			    *text ? field->editor.cursor : 0);
	else
		canvas_text(box, 0, 0, ROLE_NORMAL, text);
	draw_note(form, field, line);
}

static void describe_field(struct buffer *out, const struct input_field *field)
{
	struct buffer allowed = { 0 };

	if (field->hint)
		buffer_add_text(&allowed, field->hint);
	else
		spec_describe(&allowed, &field->spec);
	buffer_add_text(out, field->name);
	if (allowed.length)
		buffer_join(out, ": ", allowed.data);
	if (field->repeats)
		buffer_join(out, " " GLYPH_DOT " ", _("several, between spaces"));
	if (field->optional && !field->is_point)
		buffer_join(out, " " GLYPH_DOT " ", _("optional"));
	buffer_free(&allowed);
}

static void draw_foot(const struct form *form, struct canvas foot)
{
	struct buffer text = { 0 };

	describe_field(&text, form->fields.items[form->current]);
	canvas_heading(foot, 0, "");
	if (form->error.kind)
		canvas_wrap(foot, 1, ROLE_ALARM, form->error.text);
	else
		canvas_wrap(foot, 1, ROLE_DIM, buffer_text(&text));
	buffer_free(&text);
}

static int wrapped_height(const char *text, int width)
{
	return text ? canvas_wrap((struct canvas){ .width = width }, 0, ROLE_NORMAL, text) : 0;
}

static void draw(struct overlay *overlay, struct canvas body, struct canvas line UNUSED)
{
	struct form *form = (struct form *)overlay;
	int width = MIN(body.width - 4, 70);
	int count = (int)form->fields.count;
	int label_width = 0;
	int head = wrapped_height(form->warning, width);
	int error = wrapped_height(form->error.kind ? form->error.text : NULL, width);
	int foot = 1 + MAX(error, 2);

	LIST_EACH (&form->fields, struct input_field, field) {
		if (field->is_point && !field->touched)
			follow_point(form, field);
		label_width = MAX(label_width, canvas_measure(field->label));
	}
	struct canvas inside =
		overlay_box(overlay, body, width, head + count + foot, ROLE_FOCUS, form->title);

	if (head && inside.height > head + foot)
		canvas_wrap(canvas_take_top(&inside, head), 0, ROLE_WARNING, form->warning);
	draw_foot(form, canvas_take_bottom(&inside, MIN(foot, inside.height - 1)));
	size_t rows = MAX(inside.height, 1);

	form->top = MIN(form->top, form->current);
	form->top = MAX(form->top + rows, form->current + 1) - rows;
	for (size_t i = form->top; i < form->fields.count && i < form->top + rows; i++)
		draw_field(form, i, canvas_row(inside, (int)(i - form->top)),
			   MIN(label_width, width * 2 / 5));
	if (form->top)
		canvas_text(overlay->frame, overlay->frame.width - 1, 1 + head, ROLE_KEY, "↑");
	if (form->top + rows < form->fields.count)
		canvas_text(overlay->frame, overlay->frame.width - 1, head + (int)rows, ROLE_KEY,
			    "↓");
}

static bool read_field(const struct input_field *field, struct value *value, struct error *err)
{
	return spec_parse_in(&field->spec, field->unit, field->name, field_text(field), value, err);
}

static bool check_field(const struct input_field *field, struct error *err)
{
	struct value value;

	if (!*field_text(field))
		return field->optional || fail(err, ERR_USAGE, _("%s needs a value"), field->label);
	if (field->repeats || (field->optional && !field_changed(field)))
		return true;
	return read_field(field, &value, err);
}

static void go_to(struct form *form, size_t index)
{
	form->current = index % form->fields.count;
	form->replacing = true;
}

static void submit(struct form *form)
{
	LIST_EACH (&form->fields, struct input_field, field)
		if (!check_field(field, &form->error)) {
			/* Enter on the way to a field that is still empty is no mistake. */
			if (field_at > form->current && !*field_text(field))
				form->error.kind = ERR_NONE;
			go_to(form, field_at);
			return;
		}
	if (form->send(form, &form->error))
		overlay_close(&form->overlay);
}

static void type_into(struct form *form, struct input_field *field, int pressed)
{
	if (form->replacing && key_is_text(pressed))
		editor_set(&field->editor, "");
	field->touched |= editor_key(&field->editor, pressed);
	form->replacing = false;
}

/* Tab completes the text while there is something to add, and else goes to the next field. */
static bool complete(struct form *form, struct input_field *field)
{
	if (!field->complete || !*field_text(field))
		return false;
	char *common = field->complete(field_text(field));
	bool longer = strlen(common) > field->editor.text.length;

	if (longer) {
		editor_set(&field->editor, common);
		form->replacing = false;
	}
	free(common);
	return longer;
}

static bool key(struct overlay *overlay, int pressed)
{
	struct form *form = (struct form *)overlay;
	struct input_field *field = form->fields.items[form->current];
	bool sideways = pressed == K_LEFT || pressed == K_RIGHT ||
			(pressed == ' ' && field->spec.type != SPEC_TEXT && !field->repeats);

	form->error.kind = ERR_NONE;
	if (pressed == K_ESCAPE)
		overlay_close(overlay);
	else if (pressed == K_ENTER)
		submit(form);
	else if (pressed == K_TAB && complete(form, field))
		return true;
	else if (pressed == K_TAB || pressed == K_DOWN || pressed == CONTROL('n'))
		go_to(form, form->current + 1);
	else if (pressed == K_BACK_TAB || pressed == K_UP || pressed == CONTROL('p'))
		go_to(form, form->current + form->fields.count - 1);
	else if (sideways && cycle(form, field, pressed == K_LEFT ? -1 : 1))
		form->replacing = true;
	else
		type_into(form, field, pressed);
	return true;
}

static void paste(struct overlay *overlay, const char *text)
{
	struct form *form = (struct form *)overlay;
	struct input_field *field = form->fields.items[form->current];

	if (form->replacing)
		editor_set(&field->editor, "");
	editor_insert(&field->editor, text);
	field->touched = true;
	form->replacing = false;
}

static const struct hint *hints(struct overlay *overlay)
{
	static const struct hint all[] = {
		{ "", N_("choose"), "←→" },
		{ "", N_("submit"), "enter" },
		{ "", N_("next field"), "tab" },
		{ "", N_("cancel"), "esc" },
		{ 0 },
	};
	const struct form *form = (struct form *)overlay;
	const struct input_field *field = form->fields.items[form->current];
	bool has_choices =
		field->listing || field->spec.type == SPEC_BOOL || field->spec.type == SPEC_WORD;

	return all + !has_choices;
}

static const struct overlay_type form_type = {
	.layer = LAYER_INPUT,
	.typing = true,
	.draw = draw,
	.key = key,
	.paste = paste,
	.hints = hints,
	.release = release,
};

struct form *form_new(const char *title, struct device *device,
		      bool (*send)(struct form *form, struct error *err))
{
	struct form *form = xcalloc(1, sizeof *form);

	form->overlay.type = &form_type;
	form->title = device ? xformat("%s " GLYPH_DOT " %s", device_label(device), title)
			     : xstrdup(title);
	form->device = device;
	form->send = send;
	form->replacing = true;
	return form;
}

struct input_field *form_add(struct form *form, const struct field *field)
{
	struct input_field *input = xcalloc(1, sizeof *input);

	input->name = xstrdup(field->name);
	input->label = xstrdup(field->label ? field->label : field->name);
	input->unit = xstrdup(field->unit ? field->unit : "");
	input->initial = xstrdup(field->initial ? field->initial : "");
	xreplace(&input->hint, field->hint);
	input->spec = field->spec;
	input->optional = field->optional;
	editor_set(&input->editor, input->initial);
	list_add(&form->fields, input);
	return input;
}

static bool send_values(struct form *form, struct error *err)
{
	cJSON *values = cJSON_CreateObject();

	LIST_EACH (&form->fields, struct input_field, field) {
		struct value value;
		char *text = read_field(field, &value, NULL) ? value_plain(&value)
							     : xstrdup(field_text(field));

		cJSON_AddStringToObject(values, field->name, text);
		free(text);
	}
	bool good = form->submit(form->device, values, form->context, err);

	cJSON_Delete(values);
	return good;
}

void form_open(const char *title, struct device *device, const struct field *fields, size_t count,
	       form_submit *on_submit, void *context)
{
	if (!count)
		return;
	struct form *form = form_new(title, device, send_values);

	form->submit = on_submit;
	form->context = context;
	for (size_t i = 0; i < count; i++)
		form_add(form, &fields[i]);
	overlay_open(&form->overlay);
}
