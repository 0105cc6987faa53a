import js from '@eslint/js';
import { defineConfig } from 'eslint/config';
import globals from 'globals';
import tseslint from 'typescript-eslint';
import { layerOrder } from './eslint.layers.mjs';

export default defineConfig(
  { ignores: ['**/dist'] },
  js.configs.recommended,
  tseslint.configs.recommended,
  {
    languageOptions: { globals: { ...globals.node, ...globals.browser } },
    rules: {
      eqeqeq: ['error', 'always', { null: 'ignore' }],
      'no-eval': 'error',
      'no-new-func': 'error',
      '@typescript-eslint/no-unused-vars': ['error', { argsIgnorePattern: '^_', varsIgnorePattern: '^_' }],
    },
  },
  {
    files: ['lib/**', 'channels/**'],
    languageOptions: { parserOptions: { projectService: true } },
    rules: {
      '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }],
      '@typescript-eslint/no-floating-promises': 'error',
    },
  },
  {
    files: ['lib/**', 'channels/**'],
    plugins: { project: { rules: { 'layer-order': layerOrder } } },
    rules: { 'project/layer-order': 'error' },
  },
  {
    files: ['test/fixtures/jest-commonjs/**', 'test/fixtures/*.cjs'],
    languageOptions: { sourceType: 'commonjs', globals: globals.jest },
    rules: { '@typescript-eslint/no-require-imports': 'off' },
  },
  // The main entry bundles for browsers as it is.
  {
    files: ['lib/*.ts', 'lib/{core,extras}/**', 'channels/**'],
    rules: { 'no-restricted-imports': ['error', { patterns: ['node:*'] }] },
  },
);
