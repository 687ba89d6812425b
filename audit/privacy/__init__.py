"""The privacy checks of billboard mechanisms: exact, sampled, joint, and the law of the noise."""
