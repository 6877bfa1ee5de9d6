#include "backend/sim/ups.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "backend/util/text.h"

enum {
	MODE_STANDBY = 1,
	MODE_LINE = 3,
	MODE_BATTERY = 4,
	MODE_TEST = 5,
	DIP_TIME = 6000,
	TEST_TIME = 10000,
	LOW_CHARGE = 20,
	TEST_FAILED = 1,
	TEST_PASSED = 2,
};

void sim_ups_start(struct sim *sim, struct sim_ups *ups)
{
	*ups = (struct sim_ups){ .mode = MODE_LINE,
				 .charge = 100,
				 .load = 30,
				 .next_dip = loop_now(sim->loop) + sim_ms(sim, "dips") / 3 };
}

static bool mains_failed(const struct sim *sim, const struct sim_ups *ups)
{
	return sim_faulty(sim, "mains-fail") || sim_faulty(sim, "battery-low") ||
	       loop_now(sim->loop) < ups->dip_until;
}

static bool is_off(const struct sim *sim, const struct sim_ups *ups)
{
	return ups->off && !sim_faulty(sim, "stays-live");
}

static double charge_of(const struct sim *sim, const struct sim_ups *ups)
{
	return sim_faulty(sim, "battery-low") ? fmin(ups->charge, 12) : ups->charge;
}

static void choose_mode(struct sim *sim, struct sim_ups *ups)
{
	static const char *const names[] = { [MODE_STANDBY] = "standby",
					     [MODE_LINE] = "line",
					     [MODE_BATTERY] = "battery",
					     [MODE_TEST] = "test" };
	int mode = loop_now(sim->loop) < ups->test_until ? MODE_TEST : MODE_LINE;

	if (mains_failed(sim, ups))
		mode = MODE_BATTERY;
	if (is_off(sim, ups))
		mode = MODE_STANDBY;
	if (mode != ups->mode)
		sim_event(sim, "mode", "mode %s", names[mode]);
	if (ups->mode == MODE_TEST && mode == MODE_LINE)
		ups->test_result = ups->charge < LOW_CHARGE ? TEST_FAILED : TEST_PASSED;
	ups->mode = mode;
}

void sim_ups_tick(struct sim *sim, struct sim_ups *ups, double seconds)
{
	if (sim_every(sim, &ups->next_dip, sim_ms(sim, "dips")))
		ups->dip_until = loop_now(sim->loop) + DIP_TIME;
	choose_mode(sim, ups);
	if (!sim_is(sim, "still", "on"))
		ups->charge += (ups->mode >= MODE_BATTERY ? -0.5 : 0.2) * seconds;
	ups->charge = fmax(5, fmin(100, ups->charge));
	if (ups->charge < LOW_CHARGE)
		ups->test_until = 0;
}

/* Adds one reading. */
static void add_one(struct buffer *line, int decimals, double value)
{
	buffer_printf(line, "%s%.*f", line->length ? " " : "", decimals, value);
}

/* Adds a reading for each phase, with commas between. A card leaves junk in the unused ones. */
static void add_three(struct sim *sim, struct buffer *line, int decimals, double value)
{
	bool three = sim_is(sim, "phases", "3");

	add_one(line, decimals, value * (1 + sim_noise(sim, 0.006)));
	for (int phase = 1; phase < 3; phase++)
		buffer_printf(line, ",%.*f", decimals,
			      three ? value * (1 + 0.005 * phase + sim_noise(sim, 0.006))
				    : (phase - 1) * 7);
}

static void add_status(const struct sim *sim, const struct sim_ups *ups, struct buffer *line)
{
	unsigned status = ups->mode | ups->muted << 4 | ups->off << 5 |
			  (charge_of(sim, ups) < LOW_CHARGE) << 6 | mains_failed(sim, ups) << 7 |
			  sim_faulty(sim, "overload") << 8 | ups->test_result << 10;

	buffer_add_byte(line, ' ');
	for (int bit = 15; bit >= 0; bit--)
		buffer_add_byte(line, status >> bit & 1 ? '1' : '0');
}

static void describe_now(struct sim *sim, const struct sim_ups *ups, struct buffer *line)
{
	double mains = !mains_failed(sim, ups), on = !is_off(sim, ups),
	       charge = charge_of(sim, ups);
	double load = on * (sim_faulty(sim, "overload") ? 118 : ups->load + sim_noise(sim, 1.5));
	double minutes = round(charge * 12 / fmax(load, 10));
	bool in_seconds = sim_is(sim, "runtime_unit", "s") || sim_is(sim, "interface", "api");

	add_three(sim, line, 0, mains * 223);
	add_one(line, 1, mains * (50 + sim_noise(sim, 0.1)));
	add_three(sim, line, 1, mains * load / 9);
	add_one(line, 0, 0);
	add_three(sim, line, 0, on * 219);
	add_one(line, 1, on * (49.9 + sim_noise(sim, 0.1)));
	add_three(sim, line, 1, load / 10);
	add_three(sim, line, 0, load);
	add_one(line, 1, 10.5 + charge / 40);
	add_one(line, 0, sim_is(sim, "runtime_unit", "none") ? 0 : minutes * (in_seconds ? 60 : 1));
	add_one(line, 0, charge);
	add_one(line, 0, 31 + sim_noise(sim, 0.7));
	add_status(sim, ups, line);
}

static cJSON *list_member(const char *word)
{
	double number;

	if (strlen(word) < 16 && text_to_number(word, &number))
		return cJSON_CreateNumber(number);
	return cJSON_CreateString(word);
}

static cJSON *as_list(const char *line, const char *separators)
{
	cJSON *list = cJSON_CreateArray();
	struct list words = { 0 };

	sim_split(line, separators, &words);
	LIST_EACH (&words, char, word)
		cJSON_AddItemToArray(list,
				     strchr(word, ',') ? as_list(word, ",") : list_member(word));
	list_free(&words, free);
	return list;
}

static cJSON *in_form(const struct sim *sim, const char *line)
{
	if (!sim_is(sim, "form", "string"))
		return as_list(line, sim_is(sim, "form", "nested") ? " " : " ,");
	char *text = xformat("(%s", line);

	for (char *comma = text; (comma = strchr(comma, ','));)
		*comma = ' ';
	cJSON *item = cJSON_CreateString(text);

	free(text);
	return item;
}

cJSON *sim_ups_get(struct sim *sim, const struct sim_ups *ups, const char *item)
{
	struct buffer line = { 0 };

	if (strcmp(item, "RTD") && strcmp(item, "QAD"))
		return cJSON_CreateFalse();
	if (sim_faulty(sim, "no-ups") || sim_faulty(sim, "not-ready"))
		return cJSON_CreateString(sim_faulty(sim, "no-ups") ? "rs232Error" : "noReady");
	/* The string has the version before the model, and the document's list has it after. */
	if (!strcmp(item, "RTD") && sim_faulty(sim, "unrated"))
		buffer_add_text(&line, "STK -- -- 0.0 0.0 0.0 0.0 0.0 1/1 0.0");
	else if (!strcmp(item, "RTD"))
		buffer_printf(&line, "STK %s 220 220 %s",
			      sim_is(sim, "form", "string") ? "V3.01 C3K" : "C3K V3.01",
			      sim_is(sim, "phases", "3") ? "15.0 50 12 3/3 10K"
							 : "10.0 50 12 1/1 3K");
	else
		describe_now(sim, ups, &line);
	cJSON *value = in_form(sim, line.data);

	buffer_free(&line);
	return value;
}

static bool apply(struct sim_ups *ups, const char *command, int64_t now)
{
	if (!strcmp(command, "SON") || !strcmp(command, "SOFF"))
		ups->off = !strcmp(command, "SOFF");
	else if (!strcmp(command, "BZON") || !strcmp(command, "BZOFF"))
		ups->muted = !strcmp(command, "BZOFF");
	else if (!strcmp(command, "T"))
		ups->test_until = now + TEST_TIME;
	else if (!strcmp(command, "TL"))
		ups->test_until = FOREVER;
	else if (!strcmp(command, "CT"))
		ups->test_until = 0;
	else
		return false;
	return true;
}

cJSON *sim_ups_command(struct sim *sim, struct sim_ups *ups, const char *command)
{
	struct sim_ups after = *ups;

	if (!apply(&after, command, loop_now(sim->loop)))
		return cJSON_CreateFalse();
	if (sim_faulty(sim, "refusing") || sim_faulty(sim, "no-ups") ||
	    (sim_faulty(sim, "son-fails") && !strcmp(command, "SON")) ||
	    (*command == 'T' && (ups->off || mains_failed(sim, ups))))
		return cJSON_CreateString("fail");
	if (sim_faulty(sim, "lying"))
		return cJSON_CreateTrue();
	if (after.muted != ups->muted)
		sim_event(sim, "beeper", "beeper %s", after.muted ? "off" : "on");
	*ups = after;
	choose_mode(sim, ups);
	return cJSON_CreateTrue();
}
