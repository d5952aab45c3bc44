"""What generated modules run on. These files are joined into one, which is the same for every module.

So the code here imports only the standard library and its neighbours, and Pyomo inside functions. It runs
on Python 3.9, and no two files define the same name. ``link.py`` says what a module may use.
"""
