"""Questions that take many runs of one net: which parameter matters, and which setting is best.

trials        the runs, each with other values for some parameters
parameters    which of those can be varied by a little, and by how much
derivatives   derivatives and elasticities
search        the best values
minimizers    the local searches that it ends with
functions     both of these for Python
"""
