"""What generated modules run on. Each module gets a copy of the definitions that it uses.

So the code here imports only the standard library and its neighbours, and Pyomo inside functions.
"""
