"""What the tests have a child process do. It imports nothing, so that the child starts quickly."""


def count_then(send, last_step):
    """Send 0, 1 and 2, and then return what ``last_step`` does."""
    for number in range(3):
        send(number)
    return last_step()
