/* alarm: adds, changes and removes the site's alarm rules. */
#include <stdlib.h>
#include <string.h>

#include "backend/monitor/rule.h"
#include "backend/site/rule_keys.h"
#include "backend/site/select.h"
#include "tui/console/command_row.h"
#include "tui/console/private.h"

static const char *const tests[] = {
	[RULE_ABOVE] = "above", [RULE_BELOW] = "below", [RULE_EQUALS] = "equals"
};

/* A rule's keys, as in the site file. */
static const struct field keys[] = {
	{ "device", N_("Devices"), .hint = N_("a name, an id or a pattern") },
	{ "point", N_("Point") },
	{ "above", N_("High limit"), .optional = true },
	{ "below", N_("Low limit"), .optional = true },
	{ "equals", N_("Equals"), .optional = true },
	{ "deadband", N_("Deadband"), .optional = true },
	{ "delay", N_("Delay"), "s", .optional = true },
};

static void put(cJSON *values, const char *key, const char *text)
{
	cJSON_DeleteItemFromObjectCaseSensitive(values, key);
	if (text && *text)
		cJSON_AddStringToObject(values, key, text);
}

/* The keys of that rule, or for a new one those that the selection gives. */
static cJSON *values_of(const struct alarm_rule *rule, const struct selection *selection)
{
	cJSON *values = cJSON_CreateObject();

	if (!rule) {
		put(values, "device",
		    selection && selection->device ? device_label(selection->device) : "*");
		put(values, "point", selection && selection->point ? selection->point->name : NULL);
		return values;
	}
	put(values, "device", rule->device);
	put(values, "point", rule->point);
	if (rule->test == RULE_EQUALS)
		put(values, "equals", rule->equals);
	else
		json_printf(values, tests[rule->test], "%.15g%s", rule->limit.number,
			    rule->limit.unit);
	if (rule->deadband.number != 0)
		json_printf(values, "deadband", "%.15g%s", rule->deadband.number,
			    rule->deadband.unit);
	if (rule->delay)
		json_printf(values, "delay", "%.15g", (double)rule->delay / SECOND);
	return values;
}

static char *describe(const struct alarm_rule *rule)
{
	cJSON *values = values_of(rule, NULL);
	char *text = xformat("%s: %s %s %c %s", rule->name, rule->device, rule->point,
			     "><="[rule->test], json_string(values, tests[rule->test]));

	cJSON_Delete(values);
	return text;
}

static bool may_edit(struct error *err)
{
	return !console_site()->replaying ||
	       fail(err, ERR_USAGE, _("Only the rules of a live site can be changed."));
}

static bool store(const char *name, const cJSON *values, struct error *err)
{
	struct site *site = console_site();
	struct alarm_rule *rule = may_edit(err) ? site_read_rule(site, name, values, err) : NULL;

	if (!rule)
		return false;
	if (!rule_suits(site, rule, err)) {
		alarm_rule_free(rule);
		return false;
	}
	char *text = describe(rule);

	rules_replace(site, name, rule);
	site_settle(site);
	console_message(
		ROLE_NORMAL,
		rule_is_heard(site, rule)
			? _("%s; :save-site keeps the rule.")
			: _("%s; no such value has been heard yet. :save-site keeps the rule."),
		text);
	free(text);
	return true;
}

/* A new rule's form has its name, and another's keeps it in `editing`. */
static char editing[512];

static bool submit(struct device *device UNUSED, const cJSON *fields, void *context UNUSED,
		   struct error *err)
{
	const char *name = json_string(fields, "name");

	if (name && rule_find(console_site(), name))
		return fail(err, ERR_USAGE, _("the name \"%s\" is already in use"), name);
	cJSON *values = cJSON_CreateObject();

	for (size_t i = 0; i < COUNT(keys); i++)
		put(values, keys[i].name, json_string(fields, keys[i].name));
	bool good = store(name ? name : editing, values, err);

	cJSON_Delete(values);
	return good;
}

static void open_form(const char *name, const struct selection *selection)
{
	const struct alarm_rule *rule = rule_find(console_site(), name);
	cJSON *values = values_of(rule, selection);
	struct field fields[COUNT(keys) + 1] = { { "name", _("Name"), .initial = name } };
	char *title = rule ? xformat(_("Alarm rule %s"), name) : xstrdup(_("New alarm rule"));

	for (size_t i = 0; i < COUNT(keys); i++) {
		fields[i + 1] = keys[i];
		fields[i + 1].label = _(keys[i].label);
		fields[i + 1].hint = keys[i].hint ? _(keys[i].hint) : NULL;
		fields[i + 1].initial = json_string(values, keys[i].name);
	}
	text_copy(editing, sizeof editing, name);
	form_open(title, NULL, fields + !!rule, COUNT(fields) - !!rule, submit, NULL);
	cJSON_Delete(values);
	free(title);
}

/* `point` is the name of one of the device's, or NULL. */
static void add_rule(struct device *device, const char *point)
{
	struct selection selection = { .device = device,
				       .point =
					       device && point ? point_find(device, point) : NULL };
	char *name = xstrdup(point && !strpbrk(point, "[]") ? point : "");

	for (int number = 2; rule_find(console_site(), name); number++) {
		free(name);
		name = xformat("%s-%d", point, number);
	}
	open_form(name, &selection);
	free(name);
}

static void offer_rule(struct menu *menu, const struct alarm_rule *rule)
{
	struct buffer name = { 0 };
	char *text = describe(rule);
	char *change = xformat(_("Change the rule %s"), text);
	char *remove = xformat(_("Remove the rule %s"), rule->name);

	words_quote(&name, rule->name);
	menu_add(menu, change, "alarm -- %s", name.data);
	menu_add(menu, remove, "alarm --remove -- %s", name.data);
	buffer_free(&name);
	free(text);
	free(change);
	free(remove);
}

void alarm_rules_offer(struct menu *menu, const struct point *point)
{
	if (!may_edit(NULL))
		return;
	menu_add_call(menu, _("Add an alarm rule"), add_rule, point ? point->name : NULL);
	LIST_EACH (&console_site()->rules, const struct alarm_rule, rule)
		if (!point || rule_covers(rule, point))
			offer_rule(menu, rule);
}

static bool assign(cJSON *values, const char *word, struct error *err)
{
	size_t length = strcspn(word, "=");

	if (!word[length])
		return fail(err, ERR_USAGE, _("\"%s\" is not KEY=VALUE, as in above=6"), word);
	char *key = xstrndup(word, length);

	put(values, key, word + length + 1);
	free(key);
	return true;
}

/* A test that is given takes the place of the rule's earlier one. */
static bool change(const struct call *call, const struct selection *selection, struct error *err)
{
	cJSON *values = values_of(rule_find(call->site, call->argv[0]), selection);
	bool good = true;

	for (int i = 1; i < call->argc; i++)
		for (size_t test = 0; test < COUNT(tests); test++)
			if (text_starts(call->argv[i], tests[test]))
				for (size_t other = 0; other < COUNT(tests); other++)
					put(values, tests[other], NULL);
	for (int i = 1; good && i < call->argc; i++)
		good = assign(values, call->argv[i], err);
	good = good && store(call->argv[0], values, err);
	cJSON_Delete(values);
	return good;
}

static int remove_rule(struct call *call)
{
	struct nearest nearest = { .typed = call->argv[0] };
	struct error err;

	if (call->argc != 1)
		return call_fail(call, STATUS_USAGE, _("--remove takes the name of one rule"));
	if (rule_find(call->site, call->argv[0])) {
		rules_replace(call->site, call->argv[0], NULL);
		call_say(call, _("Removed the rule %s; :save-site keeps it so."), call->argv[0]);
		return STATUS_OK;
	}
	LIST_EACH (&call->site->rules, const struct alarm_rule, rule)
		nearest_offer(&nearest, rule->name);
	nearest_error(&nearest, &err, _("no alarm rule is called \"%s\""), call->argv[0]);
	return call_error(call, &err);
}

static int run_alarm(struct call *call)
{
	struct selection selection = console_selection();
	struct error err;

	if (selection.device != call->selected)
		selection = (struct selection){ .device = call->selected };
	if (!may_edit(&err))
		return call_error(call, &err);
	if (options_bool(&call->flags, "remove"))
		return remove_rule(call);
	if (call->argc > 1)
		return change(call, &selection, &err) ? STATUS_OK : call_error(call, &err);
	if (call->argc) {
		open_form(call->argv[0], &selection);
		return STATUS_OK;
	}
	struct menu *menu = menu_new(_("Alarm rules"), selection.device);

	alarm_rules_offer(menu, NULL);
	menu_open(menu);
	return STATUS_OK;
}

static void complete_alarm(struct completion *completion)
{
	LIST_EACH (&completion->site->rules, const struct alarm_rule, rule)
		if (!completion->argc)
			complete_offer(completion, "%s", rule->name);
	for (size_t i = 0; completion->argc && i < COUNT(keys); i++)
		if (!strchr(completion->word, '='))
			complete_offer(completion, "%s=", keys[i].name);
	if (completion->selected && text_starts(completion->word, "point="))
		LIST_EACH (&completion->selected->points, const struct point, point)
			complete_offer(completion, "point=%s", point->name);
	if (text_starts(completion->word, "device="))
		LIST_EACH (&completion->site->devices, const struct device, device)
			complete_offer(completion, "device=%s", device_label(device));
}

static const struct option_def flags[] = {
	{ .name = "remove", .help = N_("Remove the rule"), .spec = { SPEC_BOOL } },
	{ 0 },
};

CONSOLE_COMMAND(run_alarm, .name = "alarm", .usage = "[NAME [KEY=VALUE...]]",
		.help = N_("Add, change or remove an alarm rule; the keys are the site file's"),
		.example = "alarm low-voltage device=pump:* point=Ua below=200 delay=30",
		.group = GROUP_DEVICES, .most = ANY_NUMBER, .flags = flags,
		.complete = complete_alarm);
