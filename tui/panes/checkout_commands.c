/* `checkout` opens a point list in the console, and `checkout-row` is what its keys do. */
#include "tui/panes/checkout.h"

#include <stdlib.h>
#include <string.h>

#include "tui/commands/commission.h"
#include "tui/console/pane.h"

static void ask(void *context, const struct list *requests)
{
	call_run_all(context, requests);
}

static void write_batch(void *context, const struct list *requests)
{
	call_write(context, requests);
}

static struct runner runner_of(struct call *call)
{
	return (struct runner){
		.client = call->client, .ask = ask, .write = write_batch, .context = call
	};
}

static bool is_busy(struct call *call)
{
	bool busy = checkout_shown() && checkout_shown()->busy;

	if (busy)
		call_fail(call, STATUS_USAGE, _("The checkout is still waiting for a device."));
	return busy;
}

/* The list named on the command line, which is vetted before the console takes the screen. */
static const char *first_list;

static bool prepare(struct call *call, struct error *err UNUSED)
{
	first_list = call->argv[0];
	return true;
}

static bool vet_first_list(struct app *app, struct error *err)
{
	if (!first_list)
		return true;
	struct point_list *list = point_list_load(first_list, err);
	bool good = list && (app->site->replaying || (point_list_bind(list, app->site, err) &&
						      point_list_check_actions(list, err)));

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
	struct point_list *list = call_point_list(call, call->argv[0]);
	struct runner runner = runner_of(call);
	struct error err;

	if (!list || is_busy(call)) {
		point_list_free(list);
		return STATUS_USAGE;
	}
	struct checkout *checkout = checkout_new(list, call->site, checkout_tell, &err);

	if (!checkout)
		return call_error(call, &err);
	checkout_show(checkout);
	checkout_begin(checkout, options_bool(&call->flags, "again"));
	size_t done = list->rows.count - point_list_count(list, RESULT_OPEN);

	if (done)
		console_message(ROLE_NORMAL,
				_("Resumed, with %zu of %zu rows done; --again starts afresh"),
				done, list->rows.count);
	if (checkout->put_backs.count && !checkout_put_back(checkout, &runner, &err))
		console_message(ROLE_ALARM, "%s", err.text);
	return STATUS_OK;
}

static bool judge(struct call *call, struct checkout *checkout, int result, struct error *err)
{
	struct runner runner = runner_of(call);

	return checkout_judge(checkout, (enum result)result, &runner, err);
}

static bool put_back(struct call *call, struct checkout *checkout, int code UNUSED,
		     struct error *err)
{
	struct runner runner = runner_of(call);

	if (checkout->phase == PHASE_JUDGING)
		checkout_retest(checkout, checkout->row);
	return checkout_put_back(checkout, &runner, err);
}

static bool keep(struct call *call UNUSED, struct checkout *checkout, int code UNUSED,
		 struct error *err UNUSED)
{
	put_backs_drop(&checkout->put_backs);
	return true;
}

static bool retest(struct call *call, struct checkout *checkout, int code, struct error *err)
{
	struct list_row *row = checkout_selected();

	if (!row)
		return fail(err, ERR_USAGE, _("Select a row first."));
	if (checkout->phase == PHASE_JUDGING && !put_back(call, checkout, code, err))
		return false;
	checkout_retest(checkout, row);
	return true;
}

static bool test(struct call *call, struct checkout *checkout, int code, struct error *err)
{
	struct runner runner = runner_of(call);
	struct list_row *row = checkout_selected();

	if (row && row != checkout->row && row->result != RESULT_OPEN)
		return fail(err, ERR_USAGE, _("Row %d has a result; %s tests it again."),
			    row->number, console_key_for("checkout-row retest").text);
	if (row != checkout->row && !retest(call, checkout, code, err))
		return false;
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
	{ "put-back", put_back, 0 },
	{ "keep", keep, 0 },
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
	{ 0 },
};

static const struct command checkout_command = {
	.name = "checkout",
	.usage = "LIST.csv",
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
	.usage = "test|pass|fail|skip|retest|put-back|keep|note [TEXT...]",
	.help = N_("Test, judge or annotate a row of the open checkout"),
	.group = GROUP_COMMISSION,
	.traits = COMMAND_CONSOLE_ONLY,
	.least = 1,
	.most = ANY_NUMBER,
	.complete = complete_row,
	.run = run_row,
};
REGISTER(commands, row_command);
