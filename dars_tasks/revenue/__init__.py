"""What a change to the tiers does to the revenue from today's accounts, once they choose their tier again.

Read forecast.py first, which scores a change. The steps before it:

1. pricing.py gathers the list prices, the add-ons and what each account pays.
2. choice.py is the model of an account's wants and of its choice, and estimation.py fits it to the accounts.
3. scenarios.py draws from the fit all that the data hide, several times over.

search.py then looks for the best change among those of packagings.py, and exposure.py counts
whom a change touches, without any model.
"""
