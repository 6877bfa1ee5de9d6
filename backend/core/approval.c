#include "backend/core/approval.h"

#include "backend/core/internal.h"

bool approval_is_asked(const struct client *client)
{
	return guard_must_ask(client, RISK_DISRUPTIVE) && client->asker.confirm;
}

bool approval_ask(struct client *client, const struct device *only, struct question question)
{
	question.word = guard_word(only);
	return !guard_must_ask(client, RISK_DISRUPTIVE) || client_confirm(client, &question);
}
