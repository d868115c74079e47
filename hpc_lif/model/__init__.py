"""What is simulated: parameters, graphs, closed-form propagators and the splay state."""
