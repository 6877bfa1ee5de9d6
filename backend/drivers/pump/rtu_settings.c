/* Writes settings and Modbus tables on the AT port: only what changes, in an order that works. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "backend/drivers/pump/rtu.h"
#include "backend/drivers/pump/rules.h"
#include "backend/util/text.h"

/* One point that is to change, and the AT lines that change it. */
struct step {
	char point[32];
	struct value wanted;
	char *text; /* what `wanted` borrows */
	struct list commands;
};

struct plan {
	struct list steps;
	const char *last_point;
	struct buffer before, after, recovery;
};

static void step_free(void *item)
{
	struct step *step = item;

	list_free(&step->commands, free);
	free(step->text);
	free(step);
}

static void plan_free(struct plan *plan)
{
	list_free(&plan->steps, step_free);
	buffer_free(&plan->before);
	buffer_free(&plan->after);
	buffer_free(&plan->recovery);
}

/* NULL if the RTU has that value already. */
static struct step *plan_add(struct plan *plan, const struct request *request, const char *point,
			     struct value wanted)
{
	const struct value *present = rule_fresh(request, point);

	if (present && rule_same(present, &wanted))
		return NULL;
	struct step *step = xcalloc(1, sizeof *step);

	text_copy(step->point, sizeof step->point, point);
	xreplace(&step->text, wanted.text);
	step->wanted = wanted;
	step->wanted.text = step->text;
	list_add(&plan->steps, step);
	plan->last_point = step->point;
	rule_describe(&plan->before, point, present);
	rule_describe(&plan->after, point, &wanted);
	return step;
}

static void plan_setting(struct plan *plan, const struct request *request,
			 const struct argument *arg)
{
	struct buffer command = { 0 };
	struct value wanted = arg->value;
	char padded[24];

	if (arg->def->code == FORM_CLIENT_ID) {
		snprintf(padded, sizeof padded, "%010ld", strtol(arg->text, NULL, 10));
		wanted = value_text(padded);
	}
	struct step *step = plan_add(plan, request, arg->name, wanted);

	if (!step)
		return;
	rtu_command_for(&command, arg->name);
	buffer_add_byte(&command, '=');
	if (arg->def->code == FORM_HEX)
		buffer_printf(&command, "0x%02X", (unsigned)wanted.number);
	else
		value_format(&command, &wanted);
	list_add(&step->commands, buffer_take(&command));
}

static const char *uart_point(char name[32], int uart, const char *part)
{
	snprintf(name, 32, "uart%d.%s", uart, part);
	return name;
}

static void plan_table(struct plan *plan, const struct request *request, int uart,
		       const struct modbus_table *table)
{
	struct buffer text = { 0 };
	char name[32];

	modbus_format(&text, table);
	const struct value *present = rule_fresh(request, uart_point(name, uart, "modbus"));
	struct step *step = plan_add(plan, request, name, value_text(text.data));

	buffer_free(&text);
	if (!step)
		return;
	if (present) {
		buffer_add_text(&plan->recovery, plan->recovery.length ? " " : "");
		buffer_printf(&plan->recovery, _("To put the old table back, set %s=%s"), name,
			      present->text);
	}
	/* The RTU refuses a list whose length is not the count that it already holds. */
	list_add(&step->commands, xformat("AT+UART%dVARIABLECNT=%zu", uart, table->count));
	for (int column = 0; table->count && column < MODBUS_COLUMNS; column++) {
		rtu_command_for(&text, uart_point(name, uart, modbus_lists[column]));
		buffer_add_byte(&text, '=');
		modbus_format_list(&text, table, column);
		list_add(&step->commands, buffer_take(&text));
	}
}

/* How the request assigns a UART's table. */
struct table_args {
	const struct argument *whole, *count, *lists[MODBUS_COLUMNS];
	int parts; /* how many of the lists it gives */
};

static struct table_args table_args(const struct request *request, int uart)
{
	struct table_args args = { 0 };
	char name[32];

	args.whole = request_arg(request, uart_point(name, uart, "modbus"));
	args.count = request_arg(request, uart_point(name, uart, "variablecnt"));
	for (int i = 0; i < MODBUS_COLUMNS; i++) {
		args.lists[i] = request_arg(request, uart_point(name, uart, modbus_lists[i]));
		args.parts += args.lists[i] != NULL;
	}
	return args;
}

/* A list that is not assigned is the RTU's present one. */
static bool join_lists(const struct request *request, int uart, const struct table_args *args,
		       struct modbus_table *table, struct error *err)
{
	const char *lists[MODBUS_COLUMNS];
	size_t count = 0;
	char name[32];

	for (int i = 0; i < MODBUS_COLUMNS; i++) {
		const struct value *present =
			args->lists[i]
				? &args->lists[i]->value
				: rule_fresh(request, uart_point(name, uart, modbus_lists[i]));

		lists[i] = present ? present->text : "";
		if (args->lists[i])
			count = MAX(count, modbus_list_length(lists[i]));
	}
	if (args->count)
		count = (size_t)args->count->value.number;
	if (!count && args->parts)
		return fail(err, ERR_RANGE, _("To empty a table, assign variablecnt=0 alone"));
	return modbus_from_lists(table, count, lists, err);
}

static bool wanted_table(const struct request *request, int uart, const struct table_args *args,
			 struct modbus_table *table, struct error *err)
{
	if (args->whole && (args->count || args->parts))
		return fail(err, ERR_USAGE, _("Assign %s or its lists, not both"),
			    args->whole->name);
	bool good = args->whole ? modbus_from_text(table, args->whole->text, err)
				: join_lists(request, uart, args, table, err);

	return (good && modbus_check(table, err)) || fail_within(err, "uart%d", uart);
}

static bool check_value(const struct argument *arg, struct error *err)
{
	int form = arg->def->code & FORM_MASK;
	const char *text = arg->text;

	if (form == FORM_ADDRESS)
		return rule_address(arg->name, text, err);
	if (form == FORM_CLIENT_ID &&
	    (!*text || text[strspn(text, "0123456789")] || strtoll(text, NULL, 10) > 99999999))
		return fail(err, ERR_RANGE, _("%s must be 0000000000..0099999999, not \"%s\""),
			    arg->name, text);
	if (form == FORM_TEXT && (!at_is_safe(text) || strpbrk(text, " ,\"\\")))
		return fail(err, ERR_RANGE,
			    _("%s must be ASCII, with no space, comma, quote or backslash"),
			    arg->name);
	/* These two become levels of the RTU's topics. */
	if (form == FORM_TEXT && strcmp(arg->name, "itemid") && (!*text || strpbrk(text, "/+#")))
		return fail(err, ERR_RANGE, _("%s must not be empty, or hold /, + or #"),
			    arg->name);
	return true;
}

bool rtu_check_set(struct request *request, struct error *err)
{
	struct modbus_table table;

	LIST_EACH (&request->args, const struct argument, arg)
		if (!check_value(arg, err))
			return false;
	for (int uart = 1; uart <= AT_UARTS; uart++) {
		struct table_args args = table_args(request, uart);

		if ((args.whole || args.parts == MODBUS_COLUMNS) &&
		    !wanted_table(request, uart, &args, &table, err))
			return false;
	}
	return rule_periods(request, "cycle", "acquisition", err);
}

static bool read_present(struct request *request)
{
	bool periods = request_arg(request, "cycle") || request_arg(request, "acquisition");

	if (periods && (!rtu_read(request, "cycle") || !rtu_read(request, "acquisition")))
		return false;
	LIST_EACH (&request->args, const struct argument, arg) {
		if (!rule_fresh(request, arg->name) && !rtu_read(request, arg->name))
			return false;
		if (arg->def->code & SOME_BUILDS && !rule_fresh(request, arg->name) &&
		    strcmp(arg->name, "itemid")) {
			request_end(request, OUTCOME_INVALID,
				    _("%s is not on this build of the RTU"), arg->name);
			return false;
		}
	}
	return true;
}

static bool make_plan(struct plan *plan, const struct request *request, struct error *err)
{
	const struct argument *cycle = request_arg(request, "cycle");
	const struct value *present = rule_fresh(request, "cycle");
	/* The rule on the two periods must hold between the two writes too. */
	bool cycle_first = cycle && present && cycle->value.number > present->number;
	struct modbus_table table;

	if (!rule_periods(request, "cycle", "acquisition", err))
		return false;
	if (cycle_first)
		plan_setting(plan, request, cycle);
	LIST_EACH (&request->args, const struct argument, arg)
		if (strcmp(arg->name, "cycle") && arg->def->code != FORM_LIST &&
		    arg->def->code != FORM_TABLE)
			plan_setting(plan, request, arg);
	if (cycle && !cycle_first)
		plan_setting(plan, request, cycle);
	for (int uart = 1; uart <= AT_UARTS; uart++) {
		struct table_args args = table_args(request, uart);

		if (!args.whole && !args.count && !args.parts)
			continue;
		if (!wanted_table(request, uart, &args, &table, err))
			return false;
		plan_table(plan, request, uart, &table);
	}
	return true;
}

static bool write_step(struct request *request, const struct step *step, const char *remark)
{
	LIST_EACH (&step->commands, const char, command)
		if (!rtu_write(request, command, remark))
			return false;
	if (!rtu_read(request, step->point))
		return false;
	const struct point *point = point_find(request->device, step->point);
	struct buffer found = { 0 };

	if (point && point->quality == QUALITY_GOOD && rule_same(&point->value, &step->wanted))
		return true;
	if (point && point->quality != QUALITY_STALE) {
		rule_describe(&found, step->point, &point->value);
		request_end(request, OUTCOME_MISMATCH, _("The RTU said OK, but reads back %s.%s%s"),
			    found.data, *remark ? " " : "", remark);
	}
	request_end(request, OUTCOME_UNKNOWN, _("The RTU said OK, but %s cannot be read back."),
		    step->point);
	buffer_free(&found);
	return false;
}

static bool write_steps(struct request *request, const struct plan *plan)
{
	struct buffer done = { 0 }, remark = { 0 };
	bool good = true;

	for (size_t i = 0; good && i < plan->steps.count; i++) {
		const struct step *step = plan->steps.items[i];

		buffer_clear(&remark);
		if (done.length)
			buffer_printf(&remark, _("Already written: %s."), done.data);
		if (step->commands.count > 1 && plan->recovery.length)
			buffer_join(&remark, " ", plan->recovery.data);
		if (plan->steps.count > 1)
			request_progress(request, (double)i / (double)plan->steps.count, "%s",
					 step->point);
		good = write_step(request, step, buffer_text(&remark));
		buffer_join(&done, ", ", step->point);
	}
	buffer_free(&done);
	buffer_free(&remark);
	return good;
}

static bool carry_out(struct request *request, const struct plan *plan)
{
	const char *point = plan->steps.count == 1 ? plan->last_point : NULL;
	/* For a lone assignment the guard's own wording is the shorter one. */
	bool plain = point && request->args.count == 1 && request_arg(request, point);
	struct change change = { .point = point,
				 .before = plain ? NULL : plan->before.data,
				 .after = plain ? NULL : plan->after.data,
				 .recovery = plan->recovery.data };

	return !plan->steps.count || (guard_pass(request, &change) && write_steps(request, plan));
}

static void confirm(struct request *request, const struct plan *plan)
{
	if (plan->steps.count)
		request_end(request, OUTCOME_CONFIRMED, _("Read back: %s"), plan->after.data);
	else
		request_end(request, OUTCOME_CONFIRMED,
			    _("The RTU already has these values, so nothing was sent."));
}

void rtu_set(struct request *request)
{
	struct plan plan = { 0 };
	struct error err;

	if (!read_present(request))
		return;
	if (!make_plan(&plan, request, &err))
		request_end(request, OUTCOME_INVALID, "%s", err.text);
	else if (carry_out(request, &plan))
		confirm(request, &plan);
	plan_free(&plan);
}

static bool read_file(const struct request *request, struct modbus_table *table, struct error *err)
{
	return modbus_from_csv(table, (int)request_arg(request, "uart")->value.number,
			       request_arg(request, "file")->text, err);
}

bool rtu_check_modbus(struct request *request, struct error *err)
{
	struct modbus_table table;

	return read_file(request, &table, err);
}

void rtu_load_modbus(struct request *request)
{
	int uart = (int)request_arg(request, "uart")->value.number;
	struct modbus_table table;
	struct plan plan = { 0 };
	struct error err;
	char name[32];

	if (!read_file(request, &table, &err)) {
		request_end(request, OUTCOME_INVALID, "%s", err.text);
		return;
	}
	if (!rtu_read(request, uart_point(name, uart, "modbus")))
		return;
	plan_table(&plan, request, uart, &table);
	if (carry_out(request, &plan)) {
		request_rows_from(request, modbus_listing(uart));
		confirm(request, &plan);
	}
	plan_free(&plan);
}
