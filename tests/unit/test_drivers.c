/* Every driver's tables refer to one another by name, which no compiler checks. */
#include "tests/unit/unit.h"

#include <stdlib.h>
#include <string.h>

#include "tests/unit/bench_site.h"

static void each_kind(int (*check)(const struct kind *kind))
{
	int checked = 0;

	REGISTRY_EACH (drivers, struct driver, driver)
		for (const struct kind *const *kind = (*driver)->kinds; *kind; kind++)
			checked += check(*kind);
	assert_true(checked > 0);
}

static const struct point_def *row_named(const struct kind *kind, const char *name)
{
	for (const struct point_def *def = kind->points; def && def->name; def++)
		if (!strcmp(def->name, name))
			return def;
	return NULL;
}

static void assert_words(const struct point_def *def, const char *words)
{
	char *copy = xstrdup(words ? words : "");
	char *rest;

	for (char *word = strtok_r(copy, "|", &rest); word; word = strtok_r(NULL, "|", &rest))
		assert_non_null(word_by_text(def->spec.words, word));
	free(copy);
}

static int check_undoings(const struct kind *kind)
{
	int count = 0;

	for (const struct undoing *row = kind->undoings; row && row->point; row++, count++) {
		const struct point_def *def = row_named(kind, row->point);
		const struct action_def *action = kind_action(kind, row->action);

		assert_non_null(def);
		assert_non_null(action);
		assert_words(def, row->found);
		assert_words(def, row->now);
		assert_int_equal(row->argument != NULL, action->args[0].name != NULL);
	}
	return count;
}

TEST(an_undoing_names_its_kinds_own_point_words_and_action)
{
	each_kind(check_undoings);
}

static int check_undoable(const struct kind *kind)
{
	bool has_outputs = kind->undoings;
	int count = 0;

	for (const struct point_def *def = kind->points; def && def->name; def++)
		has_outputs |= (def->flags & POINT_OUTPUT) != 0;
	for (const struct action_def *action = kind->actions; action && action->name; action++)
		count += (action->flags & ACTION_UNDOABLE) != 0;
	assert_true(has_outputs || !count);
	return count;
}

TEST(a_kind_with_an_undoable_action_has_something_to_put_back)
{
	each_kind(check_undoable);
}

static void keep_role(void *role, const struct notice *notice)
{
	*(enum frame_role *)role = notice->frame->role;
}

TEST(another_clients_polls_and_acknowledgements_are_told_from_its_writes)
{
	static const struct {
		const char *topic;
		enum frame_role role;
	} frames[] = {
		{ "/sys/XTWSCLC/JS/telemetry/get", FRAME_QUERY },
		{ "/sys/XTWSCLC/JS/telemetry/result", FRAME_ACK },
		{ "/sys/XTWSCLC/JS/config/set", FRAME_COMMAND },
		{ "/sys/XTWSCLC/JS/upgrade/update", FRAME_TELL },
		{ "Topic/flexem/fbox/1/system/MDataPubNow", FRAME_QUERY },
		{ "Topic/flexem/fbox/1/system/WriteData", FRAME_TELL },
	};
	struct link *link = bench_open("mqtt://127.0.0.1");
	enum frame_role role = FRAME_UNKNOWN;

	site_listen(link->site, NOTICE_FRAME, keep_role, &role);
	for (size_t i = 0; i < COUNT(frames); i++) {
		bench_publish(link, frames[i].topic, "{}");
		assert_int_equal(role, frames[i].role);
	}
	bench_close(link);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(an_undoing_names_its_kinds_own_point_words_and_action),
		cmocka_unit_test(a_kind_with_an_undoable_action_has_something_to_put_back),
		cmocka_unit_test(
			another_clients_polls_and_acknowledgements_are_told_from_its_writes),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
