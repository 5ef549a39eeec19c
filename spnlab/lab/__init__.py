"""From a config to a stored result. Each part imports only from those before it:

provenance     what a result records of the code and the machine
config/        from settings to a run that is checked and ready
store/         result files, the folder that keeps them, collected datasets and archives
estimation     one run
verification   a run beside another, or beside its replay
sweep/         many runs into a store, in this process or through a launcher
running        one run into a store, from a user's own Hydra application
"""
