/* The Checkout pane: the point list, and below it what to do about the row under test. */
#include "tui/panes/checkout.h"

#include <string.h>

#include "tui/console/bell.h"
#include "tui/console/pane.h"

enum {
	CARD_ROWS = 7,
	VALUE_ROOM = 22
};

enum {
	NUMBER,
	RESULT,
	DEVICE,
	POINT,
	EXPECT,
	VALUE,
	DESCRIPTION,
	TIME,
	REMARKS
};

static struct checkout *shown;

static const struct column columns[] = {
	[NUMBER] = { N_("Row"), 0, COLUMN_RIGHT },
	[RESULT] = { N_("Result"), 10, 0 },
	[DEVICE] = { N_("Device"), 0, 0 },
	[POINT] = { N_("Point"), 0, 0 },
	[EXPECT] = { N_("Expected"), 12, COLUMN_GROW },
	[VALUE] = { N_("Value"), 0, 0 },
	[DESCRIPTION] = { N_("Description"), 14, COLUMN_GROW },
	[TIME] = { N_("Time"), 8, COLUMN_OPTIONAL },
	[REMARKS] = { N_("Remarks"), 30, COLUMN_GROW | COLUMN_OPTIONAL },
	{ 0 },
};

static void add_rows(void *context UNUSED, struct list *rows)
{
	if (shown)
		LIST_EACH (&shown->list->rows, struct list_row, row)
			list_add(rows, row);
}

static enum role show_result(struct buffer *out, const struct list_row *row)
{
	static const struct {
		const char *glyph;
		enum role role;
	} looks[] = { [RESULT_OPEN] = { " ", ROLE_DIM },
		      [RESULT_PASS] = { GLYPH_PASS, ROLE_GOOD },
		      [RESULT_FAIL] = { GLYPH_FAIL, ROLE_ALARM },
		      [RESULT_SKIP] = { "-", ROLE_WARNING } };

	if (row == shown->row && row->result == RESULT_OPEN) {
		buffer_printf(out, GLYPH_ARROW " %s", _("testing"));
		return ROLE_PENDING;
	}
	if (row->result == RESULT_PASS && row->how == HOW_FORCED) {
		buffer_printf(out, GLYPH_PASS " %s", how_label(row->how));
		return ROLE_WARNING;
	}
	buffer_printf(out, "%s %s", looks[row->result].glyph, _(result_name(row->result)));
	return looks[row->result].role;
}

static void show_remarks(struct buffer *out, const struct list_row *row)
{
	row_format_detail(out, row);
	if (row->note && *row->note)
		buffer_join(out, " ", row->note);
}

/* A row with a result shows the value that it was judged by, and any other the present one. */
static enum role cell(void *context UNUSED, const void *item, int column, struct buffer *out)
{
	const struct list_row *row = item;
	const char *texts[] = { [DEVICE] = device_label(row->device),
				[POINT] = row->point,
				[EXPECT] = row->shown_expect,
				[DESCRIPTION] = row->description };
	bool judged = row->result != RESULT_OPEN;

	if (column == RESULT)
		return show_result(out, row);
	if (column == VALUE && !*row->point)
		return ROLE_DIM;
	if (column == VALUE && !judged)
		return point_show(out, point_find(row->device, row->point), SHOW_BRIEF);
	if (column == VALUE)
		row_format_value(out, row);
	else if (column == NUMBER)
		buffer_printf(out, "%d", row->number);
	else if (column == TIME)
		buffer_add_text(out, judged ? clock_time_of_day(row->time).text : "");
	else if (column == REMARKS)
		show_remarks(out, row);
	else
		buffer_add_text(out, texts[column]);
	return column == NUMBER || column == TIME || column == VALUE ? ROLE_DIM : ROLE_NORMAL;
}

static void select_row(void *context UNUSED, const void *item, struct selection *selection)
{
	const struct list_row *row = item;

	selection->device = row->device;
	selection->point = point_find(row->device, row->point);
}

static const struct table_def table = {
	.columns = columns,
	.rows = add_rows,
	.cell = cell,
	.select = select_row,
};

struct checkout *checkout_shown(void)
{
	return shown;
}

struct list_row *checkout_selected(void)
{
	struct list_row *row = shown ? table_selected(table_of(&table)) : NULL;

	return row || !shown ? row : shown->row;
}

void checkout_show(struct checkout *checkout)
{
	checkout_free(shown);
	shown = checkout;
	table_invalidate(table_of(&table));
	console_show("checkout");
}

void checkout_tell(enum checkout_event event, struct list_row *row)
{
	struct buffer value = { 0 };

	console_redraw();
	if (event == CHECKOUT_ENTERED && row) {
		table_select(table_of(&table), (uintptr_t)row);
	} else if (event == CHECKOUT_CROSSED) {
		console_bell();
		console_message(ROLE_ALARM,
				_("Row %d: likely crossed wire, since %s changed instead"),
				row->number, buffer_text(&shown->suspects));
	} else if (event == CHECKOUT_FOUND) {
		if (bell_is_on())
			console_bell();
		console_message(ROLE_NORMAL, _("Tripped: row %d, %s %s %s"), row->number,
				device_label(row->device), row->point, row->description);
	} else if (event == CHECKOUT_SETTLED && !*row->point) {
		console_message(row->result == RESULT_PASS ? ROLE_GOOD : ROLE_WARNING, "%s: %s",
				row->description, _(result_name(row->result)));
	} else if (event == CHECKOUT_SETTLED) {
		row_format_value(&value, row);
		console_message(row->result == RESULT_PASS ? ROLE_GOOD : ROLE_WARNING,
				_("Row %d, %s %s = %s: %s"), row->number, device_label(row->device),
				row->point, value.data,
				row->how == HOW_FORCED ? how_label(row->how)
						       : _(result_name(row->result)));
	}
	buffer_free(&value);
}

static void draw_progress(struct canvas line)
{
	const struct point_list *list = shown->list;
	size_t open = point_list_count(list, RESULT_OPEN);
	struct buffer text = { 0 };

	buffer_printf(&text, _("%zu passed, %zu failed, %zu skipped, %zu untested"),
		      point_list_count(list, RESULT_PASS), point_list_count(list, RESULT_FAIL),
		      point_list_count(list, RESULT_SKIP), open);
	progress_draw(line, 1 - (double)open / (double)list->rows.count, text.data);
	buffer_free(&text);
}

static enum role instruct_input(struct buffer *out, const struct list_row *row)
{
	const struct point *point = point_find(row->device, row->point);

	if (row->device->link->state != LINK_UP) {
		buffer_printf(out,
			      _("Waiting for the link; the checkout goes on when it is back. %s"),
			      row->device->link->reason);
		return ROLE_WARNING;
	}
	if (!point || point->quality != QUALITY_GOOD) {
		buffer_add_text(out, _("Waiting for a current value. Do not trip the sensor yet."));
		return ROLE_WARNING;
	}
	if (shown->suspects.length)
		buffer_printf(
			out, _("Mend the wiring and press %s to test again, or press %s to go on."),
			console_key_for("checkout-row retest").text,
			console_key_for("checkout-row fail").text);
	else if (shown->already)
		buffer_printf(
			out,
			_("It is already as expected. Trip the sensor and let it return, or press %s to accept it as it stands."),
			console_key_for("checkout-row pass").text);
	else if (row->expect.type == EXPECT_RANGE || row->reference)
		buffer_printf(out, _("Waiting for a value of %s."), row->shown_expect);
	else
		buffer_add_text(out,
				_("Trip the sensor now. The change is stamped when it arrives."));
	return ROLE_TITLE;
}

static enum role instruct_sequence(struct buffer *out, const struct list_row *row)
{
	const char *title = sequence_title(row->sequence);

	if (shown->phase == PHASE_READY) {
		buffer_printf(out, _("Press %s to run the sequence \"%s\". Steps: %zu."),
			      console_key_for("checkout-row test").text, title,
			      row->sequence->count);
		return ROLE_TITLE;
	}
	buffer_printf(out, _("%s, step %d of %zu:"), title, row->step, row->sequence->count);
	buffer_printf(out, " %d", (int)(shown->gone / SECOND));
	if (shown->limit)
		buffer_printf(out, " / %.10g", (double)shown->limit / SECOND);
	buffer_printf(out, " %s", _("s. Ctrl-C ends it."));
	return ROLE_PENDING;
}

static enum role instruct_calibration(struct buffer *out, struct list_row *row)
{
	const struct calibration *calibration = &shown->calibration;
	const cJSON *reading;
	double error;

	buffer_printf(out, _("Step %d of %d: apply %.10g %s (%d%%), let it settle, and press %s."),
		      calibration_done(calibration) + 1, calibration_steps(calibration),
		      calibration_nominal(calibration, row), calibration_unit(row),
		      calibration_percent(calibration), console_key_for("checkout-row test").text);
	if (shown->busy)
		buffer_printf(out, "\n%s", _("Waiting for a new value…"));
	else if (calibration->readings)
		buffer_printf(out, "\n%s", _("Errors, in percent of full scale:"));
	else if (!calibration->down)
		buffer_printf(out, _(" %s adds the steps down."),
			      console_key_for("checkout-row down").text);
	cJSON_ArrayForEach (reading, calibration->readings)
		if (!shown->busy && json_number(json_get(reading, "error"), &error))
			buffer_printf(out, " %+.2f", error);
	return shown->busy ? ROLE_PENDING : ROLE_TITLE;
}

static enum role instruct_verdict(struct buffer *out, const struct list_row *row)
{
	struct stamp yes = console_key_for("checkout-row pass");
	struct stamp no = console_key_for("checkout-row fail");

	if (shown->phase == PHASE_MANUAL) {
		buffer_printf(out,
			      _("Look for yourself, then press %s to pass it or %s to fail it."),
			      yes.text, no.text);
		return ROLE_TITLE;
	}
	buffer_printf(
		out,
		_("Was it \"%s\" that you tripped? Press %s if it was, %s if it was another, or %s if none."),
		*row->description ? row->description
		: *row->tag	  ? row->tag
				  : row->point,
		yes.text, no.text, console_key_for("checkout-row skip").text);
	if (shown->found.count > 1)
		buffer_printf(out, _(" More are waiting: %zu."), shown->found.count - 1);
	return ROLE_TITLE;
}

static enum role instruct(struct buffer *out, const struct list_row *row)
{
	if (shown->phase == PHASE_MANUAL || shown->phase == PHASE_AFFIRMING)
		return instruct_verdict(out, row);
	if (shown->phase == PHASE_CALIBRATING)
		return instruct_calibration(out, shown->row);
	if (row->sequence && shown->phase != PHASE_DONE)
		return instruct_sequence(out, row);
	if (shown->phase == PHASE_WAITING)
		return instruct_input(out, row);
	if (shown->phase == PHASE_READY) {
		buffer_printf(
			out,
			shown->lasting
				? _("Press %s to run \"%s\". Not all that it does can be put back.")
				: _("Press %s to run \"%s\". The outputs that it moves are put back afterwards."),
			console_key_for("checkout-row test").text, row->shown_action);
		return shown->lasting ? ROLE_WARNING : ROLE_TITLE;
	}
	if (shown->phase != PHASE_JUDGING) {
		buffer_add_text(out, shown->phase == PHASE_ACTING
					     ? _("Running the action…")
					     : _("Putting back what was there…"));
		return ROLE_PENDING;
	}
	buffer_printf(out, _("Did the right thing move? Press %s if it did, or %s if not."),
		      console_key_for("checkout-row pass").text,
		      console_key_for("checkout-row fail").text);
	if (outcome_status(shown->outcome)) {
		buffer_add_byte(out, ' ');
		buffer_printf(out, _("The action's outcome was: %s."),
			      _(outcome_name(shown->outcome)));
	} else if (!shown->seen) {
		buffer_join(out, " ",
			    shown->already ? _("The point was already as expected.")
					   : _("The point has not shown the expected value."));
	}
	return shown->seen && !outcome_status(shown->outcome) ? ROLE_TITLE : ROLE_WARNING;
}

static int draw_put_backs(struct canvas card, int y)
{
	struct buffer put_backs = { 0 };
	struct buffer text = { 0 };

	put_backs_format(&put_backs, &shown->put_backs);
	if (put_backs.length && (shown->busy || shown->phase == PHASE_JUDGING))
		buffer_printf(&text, _("To be put back: %s"), put_backs.data);
	else if (put_backs.length)
		buffer_printf(&text, _("▲ Not put back yet (press %s): %s"),
			      console_key_for("checkout-row put-back").text, put_backs.data);
	else if (shown->phase == PHASE_JUDGING && !shown->lasting)
		buffer_add_text(
			&text,
			_("No output is seen to have stayed changed, so nothing will be put back."));
	if (text.length)
		canvas_text(card, 0, y++, ROLE_WARNING, text.data);
	if (shown->phase == PHASE_JUDGING && shown->lasting)
		canvas_text(card, 0, y++, ROLE_WARNING,
			    _("▲ Not all of this action can be put back; undo the rest by hand."));
	buffer_free(&put_backs);
	buffer_free(&text);
	return y;
}

static void draw_test(struct canvas card, const struct list_row *row)
{
	struct buffer text = { 0 };
	int x = canvas_printf(card, 0, 0, ROLE_NORMAL, "%s %s   ", device_label(row->device),
			      row->point);

	x = canvas_printf(card, x, 0, ROLE_DIM, "%s ", _("expected"));
	x = canvas_printf(card, x, 0, ROLE_NORMAL, "%s   ", row->shown_expect);
	/* A long expectation must not push the value out of sight. */
	int y = *row->point && x + VALUE_ROOM * (row->reference ? 2 : 1) > card.width;

	if (*row->point) {
		x = canvas_printf(card, y ? 0 : x, y, ROLE_DIM, "%s ", _("at present"));
		x = point_draw(card, x, y, 0, point_find(row->device, row->point), SHOW_NO_SPOT);
	}
	if (row->reference) {
		x = canvas_printf(card, x, y, ROLE_DIM, "   %s ", _("reference"));
		point_draw(card, x, y, 0, point_find(row->reference->device, row->reference->point),
			   SHOW_NO_SPOT);
	}
	y = draw_put_backs(card, y + 1);

	if (shown->suspects.length && !shown->seen) {
		buffer_printf(&text, _("▲ Likely crossed wire: %s changed instead."),
			      shown->suspects.data);
		y = canvas_wrap(card, y, ROLE_ALARM, text.data);
		buffer_clear(&text);
	}
	enum role role = instruct(&text, row);

	y = canvas_wrap(card, y, role, text.data);
	if (shown->returned && !shown->suspects.length) {
		buffer_clear(&text);
		buffer_printf(&text,
			      _("%s %s went back. If this sensor moved it, the wire is crossed."),
			      device_label(shown->returned->device), shown->returned->name);
		y = canvas_wrap(card, y, ROLE_NORMAL, text.data);
	}
	if (row->note)
		canvas_text(card, 0, y, ROLE_DIM, row->note);
	buffer_free(&text);
}

static void draw_any_order(struct canvas card)
{
	size_t left = checkout_findable(shown);
	struct buffer text = { 0 };

	if (left)
		buffer_printf(&text, _("Any order: trip whatever is nearest. Inputs left: %zu."),
			      left);
	else
		buffer_add_text(&text, _("Any order: no input is left to trip."));
	int y = canvas_wrap(card, draw_put_backs(card, 0), ROLE_TITLE, text.data);

	buffer_clear(&text);
	buffer_printf(&text, _("%s goes back to the list's order. With :bell on, each trip rings."),
		      console_key_for("checkout-row any-order").text);
	canvas_wrap(card, y, ROLE_DIM, text.data);
	buffer_free(&text);
}

static void draw_card(struct canvas area)
{
	const struct list_row *row = shown->row;
	struct buffer title = { 0 };

	if (row)
		buffer_printf(&title, _("Row %d"), row->number);
	if (row && *row->tag)
		buffer_printf(&title, " " GLYPH_DOT " %s", row->tag);
	if (row && *row->terminal)
		buffer_printf(&title, " " GLYPH_DOT " %s %s", _("terminal"), row->terminal);
	if (row && *row->description)
		buffer_printf(&title, " " GLYPH_DOT " %s", row->description);
	struct canvas card = canvas_box(area, ROLE_BORDER, title.data);

	card = canvas_part(card, 1, 0, card.width - 2, card.height);
	if (row)
		draw_test(card, row);
	else if (shown->any_order)
		draw_any_order(card);
	else
		canvas_wrap(
			card, draw_put_backs(card, 0), ROLE_TITLE,
			_("Every row has a result. Select one to retest it, or type :report FILE.html."));
	buffer_free(&title);
}

static void draw(struct canvas canvas, struct device *device UNUSED)
{
	if (console_site() != console_app()->site) {
		canvas_notice(canvas, _("A checkout works on the present. :at now returns there."));
		return;
	}
	if (!shown) {
		canvas_notice(
			canvas,
			_("No checkout is open. Type :checkout LIST.csv to walk a point list, or :point-list LIST.csv to write one."));
		return;
	}
	draw_progress(canvas_part(canvas_take_top(&canvas, 1), 1, 0, canvas.width - 2, 1));
	draw_card(canvas_take_bottom(&canvas, CARD_ROWS));
	table_draw(table_of(&table), canvas_box(canvas, ROLE_FOCUS, shown->list->name), NULL);
}

static bool is_open(void)
{
	return shown;
}

static void enter(void)
{
	if (shown)
		shown->away = false;
}

static void leave(void)
{
	if (shown)
		shown->away = true;
}

static void release(void)
{
	checkout_free(shown);
	shown = NULL;
}

static const struct hint hints[] = {
	{ "checkout-row pass", N_("pass"), NULL },
	{ "checkout-row fail", N_("fail"), NULL },
	{ "checkout-row skip", N_("skip"), NULL },
	{ "checkout-row retest", N_("retest"), NULL },
	{ "checkout-row note", N_("note"), NULL },
	{ "checkout-row any-order", N_("any order"), NULL },
	{ "checkout-row punch", N_("punch item"), NULL },
	{ 0 },
};

static const struct pane checkout_pane = {
	.name = "checkout",
	.title = N_("Checkout"),
	.draw = draw,
	.hints = hints,
	.is_open = is_open,
	.enter = enter,
	.leave = leave,
	.release = release,
};
REGISTER(panes, checkout_pane);
