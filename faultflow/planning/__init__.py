"""From a question to its answer: each independent module goes to the cheapest exact engine."""
