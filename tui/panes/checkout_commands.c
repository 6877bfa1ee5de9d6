/* `checkout` opens a point list in the console, and `checkout-row` is what its keys do. */
#include "tui/panes/checkout.h"

#include <stdlib.h>
#include <string.h>

#include "backend/commission/punch.h"
#include "tui/commands/commission.h"
#include "tui/console/pane.h"

static bool is_busy(struct call *call)
{
	bool busy = checkout_shown() && checkout_shown()->busy;

	if (busy)
		call_fail(call, STATUS_USAGE,
			  checkout_shown()->row && checkout_shown()->row->sequence
				  ? _("A sequence is running. Ctrl-C ends it.")
				  : _("The checkout is still waiting for a device."));
	return busy;
}

/* The list named on the command line, which is vetted before the console takes the screen. */
static const char *first_list;

static bool prepare(struct call *call, struct error *err UNUSED)
{
	first_list = call->argv[0];
	return true;
}

/* The last is left for the caller to print, as the reason why the console does not open. */
static bool tell_mistakes(struct app *app, const struct point_list *list, struct error *err)
{
	LIST_EACH (&list->mistakes, const struct mistake, mistake) {
		error_set(err, ERR_FILE, "%s", mistake->text);
		if (mistake_at + 1 < list->mistakes.count)
			app_farewell(app, "fieldcon: %s", mistake->text);
	}
	return !list->mistakes.count;
}

static bool vet_first_list(struct app *app, struct error *err)
{
	if (!first_list)
		return true;
	struct point_list *list =
		point_list_load(first_list, options_given(&app->flags, "sheet"), err);

	if (list && !app->site->replaying) {
		point_list_bind(list, app->site, NULL);
		point_list_check_actions(list, NULL);
	}
	bool good = list && tell_mistakes(app, list, err);

	point_list_free(list);
	first_list = NULL;
	return good;
}

static const struct service checkout_service = {
	.name = "checkout",
	.order = 80,
	.start = vet_first_list,
};
REGISTER(services, checkout_service);

static int run_checkout(struct call *call)
{
	struct point_list *list = call_point_list(call, call->argv[0], true);
	struct runner runner = call_runner(call);
	struct error err;

	if (!list || is_busy(call)) {
		point_list_free(list);
		return STATUS_USAGE;
	}
	struct checkout *checkout = checkout_new(list, call->site, checkout_tell, &err);

	if (!checkout)
		return call_error(call, &err);
	checkout->any_order = options_bool(&call->flags, "any-order");
	checkout_show(checkout);
	call_mention_unclaimed(call);
	checkout_begin(checkout, options_bool(&call->flags, "again"));
	size_t done = list->rows.count - point_list_count(list, RESULT_OPEN);

	if (done && !call->site->name)
		console_message(
			ROLE_WARNING,
			_("Resumed %zu results from these addresses; --again starts afresh, :save-site names the site"),
			done);
	else if (done)
		console_message(ROLE_NORMAL,
				_("Resumed, with %zu of %zu rows done; --again starts afresh"),
				done, list->rows.count);
	if (checkout->put_backs.count && !checkout_put_back(checkout, false, &runner, &err))
		console_message(ROLE_ALARM, "%s", err.text);
	return STATUS_OK;
}

static bool judge(struct call *call, struct checkout *checkout, int result, struct error *err)
{
	struct runner runner = call_runner(call);

	return checkout_judge(checkout, (enum result)result, &runner, err);
}

static bool put_back(struct call *call, struct checkout *checkout, int owed_too, struct error *err)
{
	struct runner runner = call_runner(call);

	if (checkout->phase == PHASE_JUDGING)
		checkout_retest(checkout, checkout->row);
	return checkout_put_back(checkout, owed_too, &runner, err);
}

static bool keep(struct call *call UNUSED, struct checkout *checkout, int code UNUSED,
		 struct error *err UNUSED)
{
	put_backs_drop(&checkout->put_backs);
	return true;
}

static bool retest(struct call *call, struct checkout *checkout, int code UNUSED, struct error *err)
{
	struct list_row *row = checkout_selected();

	if (!row)
		return fail(err, ERR_USAGE, _("Select a row first."));
	if (checkout->phase == PHASE_JUDGING && !put_back(call, checkout, false, err))
		return false;
	checkout_retest(checkout, row);
	return true;
}

static bool submit_applied(struct device *device UNUSED, const cJSON *values, void *row,
			   struct error *err)
{
	struct checkout *checkout = checkout_shown();
	const char *typed = json_string(values, "applied");
	struct buffer word = { 0 };
	double applied;

	if (!checkout || checkout->row != row)
		return true;
	if (!calibration_read_applied(&checkout->calibration, row, typed, &applied, err))
		return false;
	words_quote(&word, typed);
	console_command(NULL, "checkout-row apply -- %s", word.data);
	buffer_free(&word);
	return true;
}

static void ask_applied(struct checkout *checkout)
{
	const struct calibration *calibration = &checkout->calibration;
	char *nominal = xformat("%.10g", calibration_nominal(calibration, checkout->row));
	char *title = xformat(_("Step at %d%%"), calibration_percent(calibration));
	struct field field = { .name = "applied",
			       .label = _("Applied"),
			       .unit = calibration_unit(checkout->row),
			       .initial = nominal };

	form_open(title, NULL, &field, 1, submit_applied, checkout->row);
	free(nominal);
	free(title);
}

static bool is_calibrating(const struct checkout *checkout, struct error *err)
{
	return (checkout->row && checkout->phase == PHASE_CALIBRATING) ||
	       fail(err, ERR_USAGE, _("The row under test is no calibration."));
}

static bool apply(struct call *call, struct checkout *checkout, int code UNUSED, struct error *err)
{
	const char *typed = call->argc > 1 ? call->argv[1] : NULL;

	if (!is_calibrating(checkout, err))
		return false;
	if (typed || checkout->row->reference)
		return checkout_calibrate(checkout, typed, &call->cancelled, err);
	ask_applied(checkout);
	return true;
}

static bool down(struct call *call UNUSED, struct checkout *checkout, int code UNUSED,
		 struct error *err)
{
	struct calibration *calibration = &checkout->calibration;

	if (!is_calibrating(checkout, err))
		return false;
	if (checkout->row->expect.down ||
	    calibration_done(calibration) >= calibration_steps(&(struct calibration){ 0 }))
		return fail(err, ERR_USAGE, _("This calibration has to come down again."));
	calibration->down = !calibration->down;
	return true;
}

static bool any_order(struct call *call UNUSED, struct checkout *checkout, int code UNUSED,
		      struct error *err)
{
	if (checkout->phase == PHASE_JUDGING)
		return fail(err, ERR_USAGE, _("Judge the row under test first."));
	checkout_set_any_order(checkout, !checkout->any_order);
	return true;
}

static bool submit_punch(struct device *device, const cJSON *values, void *row,
			 struct error *err UNUSED)
{
	struct buffer line = { 0 };
	const char *words[] = { "--class",  json_string(values, "class"),
				"--device", device_label(device),
				"--point",  "",
				"--",	    json_string(values, "text") };

	if (checkout_shown() && list_has(&checkout_shown()->list->rows, row))
		words[5] = ((const struct list_row *)row)->point;
	for (size_t i = 0; i < COUNT(words); i++) {
		buffer_add_byte(&line, ' ');
		words_quote(&line, words[i]);
	}
	console_command(NULL, "punch add%s", line.data);
	buffer_free(&line);
	return true;
}

static bool punch(struct call *call UNUSED, struct checkout *checkout UNUSED, int code UNUSED,
		  struct error *err)
{
	struct list_row *row = checkout_selected();
	const struct field fields[] = {
		{ .name = "text", .label = _("What is open") },
		{ .name = "class",
		  .label = _("Class"),
		  .initial = "B",
		  .spec = { .type = SPEC_WORD, .words = punch_classes } },
	};

	if (!row)
		return fail(err, ERR_USAGE, _("Select a row first."));
	form_open(_("Punch item"), row->device, fields, COUNT(fields), submit_punch, row);
	return true;
}

static bool test(struct call *call, struct checkout *checkout, int code, struct error *err)
{
	struct runner runner = call_runner(call);
	struct list_row *row = checkout_selected();

	if (row && row->sequence && checkout->row && row->sequence == checkout->row->sequence)
		row = checkout->row;
	if (row && row != checkout->row && row->result != RESULT_OPEN)
		return fail(err, ERR_USAGE, _("Row %d has a result; %s tests it again."),
			    row->number, console_key_for("checkout-row retest").text);
	if (row == checkout->row && checkout->phase == PHASE_CALIBRATING)
		return apply(call, checkout, code, err);
	if (row != checkout->row && !retest(call, checkout, code, err))
		return false;
	if (checkout->phase == PHASE_READY && checkout->row && checkout->row->sequence)
		return checkout_run(checkout, call_sequence_run(call), err);
	return checkout->phase != PHASE_READY || checkout_act(checkout, &runner, err);
}

static bool submit_note(struct device *device UNUSED, const cJSON *values, void *row,
			struct error *err UNUSED)
{
	if (checkout_shown() && list_has(&checkout_shown()->list->rows, row))
		checkout_note(checkout_shown(), row, json_string(values, "note"));
	return true;
}

static bool note(struct call *call, struct checkout *checkout, int code UNUSED, struct error *err)
{
	struct list_row *row = checkout_selected();
	struct buffer text = { 0 };

	if (!row)
		return fail(err, ERR_USAGE, _("Select a row first."));
	for (int i = 1; i < call->argc; i++)
		buffer_join(&text, " ", call->argv[i]);
	if (text.length) {
		checkout_note(checkout, row, text.data);
	} else {
		struct field field = {
			.name = "note", .label = _("Note"), .initial = row->note, .optional = true
		};

		buffer_printf(&text, _("Row %d"), row->number);
		form_open(text.data, NULL, &field, 1, submit_note, row);
	}
	buffer_free(&text);
	return true;
}

static const struct step {
	const char *word;
	bool (*run)(struct call *call, struct checkout *checkout, int code, struct error *err);
	int code;
} steps[] = {
	{ "test", test, 0 },
	{ "pass", judge, RESULT_PASS },
	{ "fail", judge, RESULT_FAIL },
	{ "skip", judge, RESULT_SKIP },
	{ "retest", retest, 0 },
	{ "note", note, 0 },
	{ "put-back", put_back, true },
	{ "keep", keep, 0 },
	{ "any-order", any_order, 0 },
	{ "apply", apply, 0 },
	{ "down", down, 0 },
	{ "punch", punch, 0 },
};

static int run_row(struct call *call)
{
	struct nearest nearest = { .typed = call->argv[0] };
	struct checkout *checkout = checkout_shown();
	struct error err;

	if (!checkout)
		return call_fail(call, STATUS_USAGE,
				 _("No checkout is open; type :checkout LIST.csv"));
	if (is_busy(call))
		return STATUS_USAGE;
	for (size_t i = 0; i < COUNT(steps); i++) {
		if (strcmp(steps[i].word, call->argv[0])) {
			nearest_offer(&nearest, steps[i].word);
			continue;
		}
		bool good = steps[i].run(call, checkout, steps[i].code, &err);

		console_redraw();
		/* Straight to the status line: as a second result it would open a viewer over the
		 * list. */
		if (!good)
			console_message(ROLE_ALARM, "%s", err.text);
		return STATUS_OK;
	}
	nearest_error(&nearest, &err, _("there is no step \"%s\""), call->argv[0]);
	return call_error(call, &err);
}

static void complete_row(struct completion *completion)
{
	for (size_t i = 0; !completion->argc && i < COUNT(steps); i++)
		complete_offer(completion, "%s", steps[i].word);
}

static const struct option_def flags[] = {
	{ .name = "again",
	  .help = N_("Start afresh, and discard the results of earlier checkouts"),
	  .spec.type = SPEC_BOOL },
	{ .name = "any-order",
	  .help = N_("Find the row of whatever is tripped"),
	  .spec.type = SPEC_BOOL },
	{ 0 },
};

static const struct command checkout_command = {
	.name = "checkout",
	.usage = "TABLE",
	.help = N_("Walk a point list with the engineer, resuming where it stopped"),
	.example = "-s east.ini checkout points.csv",
	.group = GROUP_COMMISSION,
	.traits = COMMAND_OPENS_CONSOLE,
	.least = 1,
	.most = 1,
	.flags = flags,
	.complete = complete_files,
	.prepare = prepare,
	.run = run_checkout,
};
REGISTER(commands, checkout_command);

static const struct command row_command = {
	.name = "checkout-row",
	.usage =
		"test|pass|fail|skip|retest|put-back|keep|any-order|down|punch|apply [VALUE]|note [TEXT...]",
	.help = N_("Test, judge or annotate a row of the open checkout"),
	.group = GROUP_COMMISSION,
	.traits = COMMAND_CONSOLE_ONLY,
	.least = 1,
	.most = ANY_NUMBER,
	.complete = complete_row,
	.run = run_row,
};
REGISTER(commands, row_command);
