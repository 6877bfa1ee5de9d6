#include "tui/app/shell_ask.h"

#include <stdlib.h>
#include <string.h>
#include <termios.h>
#include <unistd.h>

#include "backend/loop/task.h"
#include "backend/util/limits.h"
#include "backend/util/surroundings.h"
#include "backend/util/text.h"
#include "tui/app/streams.h"

#define LOOK_EVERY 10

struct reading {
	struct loop *loop;
	struct task *task;
	struct buffer line;
	bool ended;
};

/* One byte at a time, so that the next line stays for the next question. */
static void readable(void *context, short revents UNUSED)
{
	struct reading *reading = context;
	char byte;

	if (read(STDIN_FILENO, &byte, 1) == 1 && byte != '\n' &&
	    reading->line.length < LIMIT_TEXT) {
		if (byte != '\r')
			buffer_add_byte(&reading->line, byte);
		return;
	}
	reading->ended = true;
	loop_unwatch(reading->loop, STDIN_FILENO);
	task_wake(reading->task);
}

/* What was typed before the question showed is no answer to it. False if it was cancelled. */
static bool show_prompt(struct app *app, const char *prompt)
{
	while (outlet_backlog(app->errors))
		if (task_wait(LOOK_EVERY))
			return false;
	tcflush(STDIN_FILENO, TCIFLUSH);
	outlet_write(app->errors, prompt);
	return true;
}

char *shell_read_line(struct app *app, const char *prompt, bool echo)
{
	static bool busy;
	struct reading reading = { .loop = app->loop, .task = task_current() };
	struct termios before;
	bool terminal = !tcgetattr(STDIN_FILENO, &before);

	if (busy)
		return NULL;
	if (terminal) {
		struct termios during = before;

		during.c_lflag &= echo ? ~0U : ~(tcflag_t)ECHO;
		tcsetattr(STDIN_FILENO, TCSANOW, &during);
	}
	busy = true;
	if (!terminal || show_prompt(app, prompt)) {
		loop_watch(app->loop, STDIN_FILENO, POLLIN, readable, &reading);
		task_wait(FOREVER);
	}
	loop_unwatch(app->loop, STDIN_FILENO);
	busy = false;
	if (terminal) {
		tcsetattr(STDIN_FILENO, TCSANOW, &before);
		outlet_write(app->errors, echo && reading.ended ? "" : "\n");
	}
	if (reading.ended)
		return buffer_take(&reading.line);
	buffer_free(&reading.line);
	return NULL;
}

static char *read_line(const struct asking *asking, const char *prompt, bool echo)
{
	return asking->place->read_line(asking->place->context, prompt, echo);
}

/* A printed line cannot change, so the question is printed again whenever a value in it does. */
struct retelling {
	struct app *app;
	const struct question *question;
	const char *prompt;
	char *told;
	struct timer timer;
	struct surroundings *surroundings;
};

static void retell(void *context)
{
	struct retelling *retelling = context;
	const struct question *question = retelling->question;
	struct surroundings *earlier = surroundings_enter(retelling->surroundings);
	struct buffer text = { 0 };

	question->retell(question->context, &text, false);
	if (retelling->told && strcmp(retelling->told, buffer_text(&text))) {
		streams_print(retelling->app->errors, "");
		streams_print(retelling->app->errors, buffer_text(&text));
		outlet_write(retelling->app->errors, retelling->prompt);
	}
	free(retelling->told);
	retelling->told = buffer_take(&text);
	timer_start(&retelling->timer, retelling->app->loop, SECOND, retell, retelling);
	surroundings_enter(earlier);
}

static char *read_answer(const struct asking *asking, const struct question *question,
			 const char *prompt)
{
	struct retelling retelling = { .app = asking->app,
				       .question = question,
				       .prompt = prompt,
				       .surroundings = surroundings_entered() };

	if (question->retell)
		retell(&retelling);
	char *answer = read_line(asking, prompt, true);

	timer_stop(&retelling.timer);
	free(retelling.told);
	return answer;
}

static bool confirm(void *context, const struct question *question)
{
	const struct asking *asking = context;
	struct app *app = asking->app;
	char *prompt = question->word ? xformat(_("Type %s to go ahead: "), question->word)
				      : xstrdup(_("Go ahead? [y/N] "));

	streams_print(app->errors, question->text);
	if (question->warning)
		streams_print(app->errors, question->warning);
	char *answer = read_answer(asking, question, prompt);
	bool yes = answer && (question->word ? !strcmp(text_trim(answer), question->word)
					     : !strcasecmp(text_trim(answer), "y") ||
						       !strcasecmp(answer, "yes"));

	free(answer);
	free(prompt);
	return yes;
}

static char *secret(void *context, const char *label, bool twice)
{
	const struct asking *asking = context;
	bool terminal = asking->place->terminal;
	struct buffer prompt = { 0 };

	if (!terminal && !twice)
		return NULL;
	text_escape(&prompt, label, strlen(label));
	buffer_add_text(&prompt, ": ");
	char *text = read_line(asking, prompt.data, false);
	char *again =
		text && *text && twice && terminal ? read_line(asking, _("Again: "), false) : NULL;
	bool differs = text && *text && twice && terminal && (!again || strcmp(text, again));

	if (differs && again)
		streams_print(asking->app->errors, _("The two passwords differ."));
	if (differs || (text && !*text))
		xreplace(&text, NULL);
	free(again);
	buffer_free(&prompt);
	return text;
}

static int choose(void *context, const char *question, const struct list *choices)
{
	const struct asking *asking = context;
	char *prompt =
		xformat(_("Type a number from 1 to %zu, or Enter to cancel: "), choices->count);
	long number = 0;

	streams_print(asking->app->errors, question);
	LIST_EACH (choices, const char, choice) {
		char *line = xformat("%3zu  %s", choice_at + 1, choice);

		streams_print(asking->app->errors, line);
		free(line);
	}
	for (bool again = true; again;) {
		char *typed = read_line(asking, prompt, true);
		char *answer = text_narrow(typed ? typed : "");

		if (!text_to_integer(answer, &number) || number < 1 ||
		    (size_t)number > choices->count)
			number = 0;
		again = *answer && !number;
		free(answer);
		free(typed);
	}
	free(prompt);
	return (int)number - 1;
}

struct asker shell_asker(struct asking *asking)
{
	return (struct asker){ asking->place->terminal ? confirm : NULL, secret, asking,
			       asking->place->terminal ? choose : NULL };
}
