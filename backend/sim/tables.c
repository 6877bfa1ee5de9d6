/* Reads the kinds' tables: options, faults and control lines. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "backend/sim/sim.h"
#include "backend/util/text.h"

enum {
	TABLES = 3 /* a kind's own, its medium's, and the shared one */
};

static const struct sim_option shared_options[] = {
	{ "fault", "NAME,...", NULL, N_("Faults that are on from the start") },
	{ "delay", "SECONDS", "0", N_("How long each answer waits") },
	{ "still", "on|off", "off", N_("Readings hold still, with no noise") },
	{ "trace", "on|off", "off", N_("Report each request as an event") },
	{ 0 },
};

static const struct sim_fault shared_faults[] = {
	{ .name = "silent", .help = N_("Stays connected, but hears and says nothing") },
	{ .name = "mute", .help = N_("Obeys, but says nothing") },
	{ .name = "lying", .help = N_("Says OK and does nothing") },
	{ .name = "slow", .help = N_("Answers three seconds late") },
	{ .name = "garbage", .help = N_("Sends malformed frames") },
	{ 0 },
};

const struct sim_kind *sim_kind_find(const char *name, struct error *err)
{
	struct nearest nearest = { .typed = name };

	REGISTRY_EACH (sim_kinds, struct sim_kind, kind) {
		if (!strcmp((*kind)->name, name))
			return *kind;
		nearest_offer(&nearest, (*kind)->name);
	}
	nearest_error(&nearest, err, _("There is no simulator \"%s\" (`fieldcon sim` lists them)"),
		      name);
	return NULL;
}

void sim_kind_options(const struct sim_kind *kind, struct list *options)
{
	const struct sim_option *tables[] = { kind->medium->options, kind->options,
					      shared_options };

	for (int i = 0; i < TABLES; i++)
		for (const struct sim_option *option = tables[i]; option->name; option++)
			list_add(options, (void *)option);
}

void sim_kind_faults(const struct sim_kind *kind, struct list *faults)
{
	const struct sim_fault *tables[] = { kind->faults, kind->medium->faults, shared_faults };

	for (int i = 0; i < TABLES; i++)
		for (const struct sim_fault *fault = tables[i]; fault && fault->name; fault++)
			list_add(faults, (void *)fault);
}

void sim_split(const char *text, const char *separators, struct list *pieces)
{
	while (text && *(text += strspn(text, separators))) {
		size_t length = strcspn(text, separators);

		list_add(pieces, xstrndup(text, length));
		text += length;
	}
}

static bool is_choice(const char *form, const char *text)
{
	struct list words = { 0 };
	bool found = false;

	sim_split(form, "|", &words);
	LIST_EACH (&words, char, word)
		found = found || !strcmp(word, text);
	list_free(&words, free);
	return found;
}

static bool fits(const char *form, const char *text)
{
	char *dots;
	long least = strtol(form, &dots, 10), whole;
	int64_t ms;
	double number;

	if (strchr(form, '|'))
		return is_choice(form, text);
	if (text_starts(dots, ".."))
		return text_to_integer(text, &whole) && whole >= least &&
		       whole <= strtol(dots + 2, NULL, 10);
	if (!strcmp(form, "SECONDS"))
		return text_to_duration(text, &ms) && ms <= DAY;
	if (!strcmp(form, "NUMBER"))
		return text_to_number(text, &number) && number > -1e8 && number < 1e8;
	return *text && strlen(text) < 128 && !text_has_control(text) &&
	       utf8_valid(text, strlen(text));
}

bool sim_form_check(const char *form, const char *name, const char *text, struct error *err)
{
	return fits(form, text) ||
	       fail(err, ERR_RANGE, _("%s takes %s, not \"%s\""), name, form, text);
}

static const struct sim_option *find_option(const struct sim_kind *kind, const char *name,
					    struct nearest *nearest)
{
	const struct sim_option *tables[] = { kind->options, kind->medium->options,
					      shared_options };

	for (int i = 0; i < TABLES; i++) {
		for (const struct sim_option *option = tables[i]; option->name; option++) {
			if (!strcmp(option->name, name))
				return option;
			if (nearest)
				nearest_offer(nearest, option->name);
		}
	}
	return NULL;
}

bool sim_set(struct sim *sim, const char *assignment, struct error *err)
{
	const char *equals = strchr(assignment, '=');
	char name[64];
	struct nearest nearest = { .typed = name };

	if (!equals)
		return fail(err, ERR_USAGE,
			    _("Write a simulator's option as KEY=VALUE, not \"%s\""), assignment);
	snprintf(name, sizeof name, "%.*s", (int)(equals - assignment), assignment);
	const struct sim_option *option = find_option(sim->kind, name, &nearest);

	if (!option) {
		nearest_error(&nearest, err,
			      _("There is no option \"%s\" (`fieldcon sim %s help` lists them)"),
			      name, sim->kind->name);
		return false;
	}
	if (!sim_form_check(option->form, name, equals + 1, err))
		return false;
	cJSON_DeleteItemFromObjectCaseSensitive(sim->given, name);
	cJSON_AddStringToObject(sim->given, name, equals + 1);
	return true;
}

const char *sim_text(const struct sim *sim, const char *name)
{
	const cJSON *given = cJSON_GetObjectItemCaseSensitive(sim->given, name);

	if (given)
		return given->valuestring;
	const struct sim_option *option = find_option(sim->kind, name, NULL);

	return option ? option->fallback : NULL;
}

bool sim_is(const struct sim *sim, const char *option, const char *word)
{
	const char *text = sim_text(sim, option);

	return text && !strcmp(text, word);
}

double sim_argument(const char *text)
{
	double number;

	return text && text_to_number(text, &number) ? number : 0;
}

double sim_number(const struct sim *sim, const char *option)
{
	return sim_argument(sim_text(sim, option));
}

int64_t sim_ms(const struct sim *sim, const char *option)
{
	const char *text = sim_text(sim, option);
	int64_t ms;

	return text && text_to_duration(text, &ms) ? ms : 0;
}

bool sim_faulty(const struct sim *sim, const char *name)
{
	LIST_EACH (&sim->faults, const struct sim_fault, fault)
		if (!strcmp(fault->name, name))
			return true;
	return false;
}

static const struct sim_fault *find_fault(const struct sim_kind *kind, const char *name,
					  struct error *err)
{
	struct nearest nearest = { .typed = name };
	const struct sim_fault *found = NULL;
	struct list faults = { 0 };

	sim_kind_faults(kind, &faults);
	LIST_EACH (&faults, const struct sim_fault, fault) {
		nearest_offer(&nearest, fault->name);
		if (!strcmp(fault->name, name))
			found = fault;
	}
	list_free(&faults, NULL);
	if (!found)
		nearest_error(&nearest, err,
			      _("There is no fault \"%s\" (`fieldcon sim %s help` lists them)"),
			      name, kind->name);
	return found;
}

void sim_mend(struct sim *sim, const char *name)
{
	list_remove(&sim->faults, find_fault(sim->kind, name, NULL));
}

static bool switch_fault(struct sim *sim, size_t count, char **args, struct error *err)
{
	if (count < 1 || count > 2)
		return fail(err, ERR_USAGE, _("Write it as: %s"), "fault NAME [on|off]");
	const struct sim_fault *fault = find_fault(sim->kind, args[0], err);
	bool on = count == 1 || !strcmp(args[1], "on");

	if (!fault || (count == 2 && !sim_form_check("on|off", args[0], args[1], err)))
		return false;
	if (on == list_has(&sim->faults, fault))
		return true;
	if (on)
		list_add(&sim->faults, (void *)fault);
	else
		list_remove(&sim->faults, fault);
	if (fault->switched)
		fault->switched(sim, on);
	return true;
}

const struct sim_control *sim_control_find(const struct sim_kind *kind, const char *name)
{
	for (const struct sim_control *control = kind->controls; control->name; control++)
		if (!strcmp(control->name, name))
			return control;
	return NULL;
}

static size_t count_forms(const struct sim_control *control)
{
	size_t count = 0;

	while (count < SIM_CONTROL_ARGS && control->forms[count])
		count++;
	return count;
}

void sim_control_usage(struct buffer *out, const struct sim_control *control)
{
	buffer_add_text(out, control->name);
	for (size_t i = 0; i < count_forms(control); i++)
		buffer_printf(out, " %s", control->forms[i]);
}

static bool refuse_control(const struct sim *sim, const struct sim_control *meant,
			   struct error *err)
{
	struct buffer usage = { 0 };

	if (!meant)
		buffer_add_text(&usage, "fault NAME [on|off]");
	for (const struct sim_control *control = sim->kind->controls; control->name; control++) {
		if (meant && control != meant)
			continue;
		buffer_add_text(&usage, usage.length ? "; " : "");
		sim_control_usage(&usage, control);
	}
	error_set(err, ERR_USAGE, _("Write it as: %s"), buffer_text(&usage));
	buffer_free(&usage);
	return false;
}

static bool run_control(struct sim *sim, size_t count, char **words, struct error *err)
{
	if (count && !strcmp(words[0], "fault"))
		return switch_fault(sim, count - 1, words + 1, err);
	const struct sim_control *control = count ? sim_control_find(sim->kind, words[0]) : NULL;

	if (!control || count - 1 != count_forms(control))
		return refuse_control(sim, control, err);
	for (size_t i = 1; i < count; i++)
		if (!sim_form_check(control->forms[i - 1], control->name, words[i], err))
			return false;
	return control->run(sim, words + 1, err);
}

bool sim_control(struct sim *sim, const char *line, struct error *err)
{
	struct list words = { 0 };

	sim_split(line, " \t", &words);
	bool ok = run_control(sim, words.count, (char **)words.items, err);

	list_free(&words, free);
	return ok;
}
