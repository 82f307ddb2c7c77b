"""An executor whose jobs, like those of worker processes, share only files with the caller."""

import pickle
from concurrent.futures import ThreadPoolExecutor


class Pickling(ThreadPoolExecutor):
    def submit(self, *call):
        return super().submit(*pickle.loads(pickle.dumps(call)))
